#pragma once

// What a column of a state table can mean, and the names that say so.

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "model/site_tables.hpp"
#include "text/rows.hpp"

namespace ddnls::tables {

using text::Row;

enum class Role {
  epsilon,
  q,
  p,
  dq,
  dp,
  hopping,
  hopping_1,
  hopping_2,
  hopping_3,
  further,  ///< the first of the further site tables
  J = further + site_table::count -
      site_table::further,  ///< hopping, unless it turns out to be an index
  site,
  x,
  y,
  z,
  re,
  im,
  amplitude,
  phase,
  psi,
  realization,
  // The rest are not read.
  skipped,  ///< "-", or a heading that is not understood
  derived,  ///< it follows from the state, as the density does
  label,    ///< a time or a run's number, which tells one state from another
};

struct RoleEntry {
  Role role;
  std::string_view name;                        ///< in --columns
  std::string_view synonyms;                    ///< in a header, between blanks
  std::vector<double> State::*array = nullptr;  ///< where its values go unchanged
  Role partner = Role::skipped;                 ///< without which it is incomplete
};

const RoleEntry& entry_of(Role role);

constexpr bool is_read(Role role) { return role < Role::skipped; }
constexpr bool is_place(Role role) { return role >= Role::site && role <= Role::z; }
constexpr bool is_psi_part(Role role) { return role >= Role::re && role <= Role::psi; }
constexpr bool is_value(Role role) { return role < Role::site || is_psi_part(role); }

Role role_of(std::string_view heading);

/// The roles of a whole header, in which i, j and k together are coordinates.
std::vector<Role> roles_of(std::span<const std::string> headings);

bool has_role(std::span<const Role> roles, Role role);

/// The first role of the form that gives the packet: q, re, psi or amplitude; else Role::skipped.
Role packet_form(std::span<const Role> roles);

/// Throws InputError unless the roles give the disorder or one packet, each column with its
/// partner.
void check_roles(std::span<const Role> roles, std::string_view subject);

/// From and to the syntax of --columns.
std::vector<Role> parse_columns(std::string_view names);
std::string format_columns(std::span<const Role> roles);

}  // namespace ddnls::tables
