#include "tables/column_roles.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls::tables {
namespace {

// clang-format off
constexpr RoleEntry usual_roles[] = {
    {Role::epsilon, "epsilon", "epsilon epsilons varepsilon eps ε ϵ onsite onsiteenergy disorder", &State::epsilon},
    {Role::q, "q", "q position positions", &State::q, Role::p},
    {Role::p, "p", "p momentum momenta", &State::p, Role::q},
    {Role::dq, "dq", "dq deltaq δq", &State::dq, Role::dp},
    {Role::dp, "dp", "dp deltap δp", &State::dp, Role::dq},
    {Role::hopping, "hopping", "hopping", &State::hopping_1},
    {Role::hopping_1, "hopping_1", "hopping_1 hopping1 hoppingx", &State::hopping_1},
    {Role::hopping_2, "hopping_2", "hopping_2 hopping2 hoppingy", &State::hopping_2, Role::hopping_1},
    {Role::hopping_3, "hopping_3", "hopping_3 hopping3 hoppingz", &State::hopping_3, Role::hopping_2},
    {Role::J, "J", "", &State::hopping_1},
    {Role::site, "site", "site sites siteindex index idx i j l n unnamed:"},
    {Role::x, "x", "x ix"},
    {Role::y, "y", "y iy"},
    {Role::z, "z", "z iz"},
    {Role::re, "re", "re real dble dreal", nullptr, Role::im},
    {Role::im, "im", "im imag aimag dimag imaginary", nullptr, Role::re},
    {Role::amplitude, "amplitude", "amplitude amplitudes amp ampl abs modulus magnitude mag", nullptr, Role::phase},
    {Role::phase, "phase", "phase phases arg angle phi theta φ ϕ θ", nullptr, Role::amplitude},
    {Role::psi, "psi", "psi wavefunction"},
    {Role::realization, "realization", "realization realisation realizations realisations"},
    {Role::skipped, "-", ""},
    {Role::derived, "-", "density dens norm rho ρ intensity probability prob abs2"},
    {Role::label, "-", "t time step snapshot frame run sample seed member trial"},
};
// clang-format on

/// In the order of Role. The further site tables have no synonyms.
constexpr auto role_table = [] {
  std::array<RoleEntry, static_cast<int>(Role::label) + 1> all{};
  for (const RoleEntry& entry : usual_roles) all[static_cast<int>(entry.role)] = entry;
  for (int t = site_table::further, i = static_cast<int>(Role::further); t < site_table::count;
       ++t, ++i)
    all[i] = {static_cast<Role>(i), site_tables[t].name, "", site_tables[t].values};
  return all;
}();

Role role_named(std::string_view name) {
  for (const RoleEntry& entry : role_table) {
    if (text::is_among(name, entry.synonyms)) return entry.role;
  }
  return Role::skipped;
}

/// Without a unit as in "q (a.u.)", or a subscript as in "eps_l" or "q0".
std::string stem_of(std::string_view heading) {
  std::string name(text::trim(heading.substr(0, heading.find_first_of("(["))));
  for (const std::string_view subscript : {"_i", "_j", "_l", "_n", "0"}) {
    if (name.ends_with(subscript)) name.resize(name.size() - subscript.size());
  }
  std::erase_if(name,
                [](char c) { return c == ' ' || c == '_' || c == '-' || c == '$' || c == '\\'; });
  return name;
}

/// Re(psi), psi.real, abs_psi, phase [rad]. Every word counts here, since Re(eps), abs(psi)^2 and
/// phase [deg] are something else.
Role part_of_psi(std::string heading) {
  for (const std::string_view psi : {"psi", "ψ", "Ψ"})
    heading = text::replaced(heading, psi, " psi ");
  if (heading.starts_with('-')) return Role::skipped;
  std::vector<std::string_view> words = text::split_words(heading, " _-.()[]{}\\$/");
  const bool of_psi = std::erase(words, "psi") > 0;
  std::erase_if(words, [](std::string_view word) {
    return text::is_among(word, "0 a c u z i j l n x t part of rad radian radians");
  });
  if (words.empty()) return of_psi ? Role::psi : Role::skipped;
  const Role role = of_psi && words[0] == "r" ? Role::re : role_named(words[0]);
  if (text::is_among(words.back(), "^2 **2 ² sq squared") || words.back().ends_with("^2"))
    return Role::derived;
  if (words.size() == 2 && role != Role::phase && text::is_among(words[1], "phi φ ϕ"))
    words.pop_back();
  return words.size() == 1 && (is_psi_part(role) || role == Role::derived) ? role : Role::skipped;
}

}  // namespace

const RoleEntry& entry_of(Role role) { return role_table[static_cast<std::size_t>(role)]; }

Role role_of(std::string_view heading) {
  if (heading.size() > 2 && heading[1] == ':') heading.remove_prefix(2);  // as in "2:q"
  for (const RoleEntry& entry : role_table) {
    if (entry.role >= Role::further && entry.role < Role::J && entry.name == heading)
      return entry.role;
  }
  const std::string name = text::lower_case(heading);
  const std::string stem = stem_of(name);
  // Only the capital is a bond: j is an index, and jx a current.
  if (heading.starts_with('J') && text::is_among(stem, "j jx jy jz"))
    return stem == "j" ? Role::J : role_named("hopping" + stem.substr(1));
  const Role role = role_named(stem);
  return role == Role::skipped || is_psi_part(role) ? part_of_psi(name) : role;
}

std::vector<Role> roles_of(std::span<const std::string> headings) {
  std::vector<Role> roles(headings.size());
  std::transform(headings.begin(), headings.end(), roles.begin(), role_of);
  const auto named = [&](char name) { return std::ranges::find(headings, std::string{name}); };
  const bool placed = has_role(roles, Role::x) || has_role(roles, Role::y);
  for (const std::string_view ijk : {"ijk", "IJK"}) {
    if (std::max(named(ijk[0]), named(ijk[1])) == headings.end()) continue;
    for (std::size_t a = 0; a < ijk.size() && named(ijk[a]) != headings.end(); ++a)
      roles[named(ijk[a]) - headings.begin()] =
          placed ? Role::site : std::array{Role::x, Role::y, Role::z}[a];
  }
  // Beside the bonds, J can only be the index.
  if (has_role(roles, Role::hopping) || has_role(roles, Role::hopping_1))
    std::ranges::replace(roles, Role::J, Role::site);
  return roles;
}

bool has_role(std::span<const Role> roles, Role role) {
  return std::ranges::find(roles, role) != roles.end();
}

Role packet_form(std::span<const Role> roles) {
  for (const Role form : {Role::q, Role::re, Role::psi, Role::amplitude}) {
    if (has_role(roles, form) && (form == Role::psi || has_role(roles, entry_of(form).partner)))
      return form;
  }
  return Role::skipped;
}

void check_roles(std::span<const Role> roles, std::string_view subject) {
  int packets = 0;
  for (const RoleEntry& entry : role_table) {
    const auto count = std::ranges::count(roles, entry.role);
    if (count == 0 || !is_read(entry.role)) continue;
    if (count > 1 || (entry.role == Role::hopping_1 && has_role(roles, Role::hopping)))
      throw InputError(fmt::format("two columns mean {}", entry.name));
    if (is_read(entry.partner) && !has_role(roles, entry.partner)) {
      throw InputError(fmt::format("{} has no column {} to go with {}", subject,
                                   entry_of(entry.partner).name, entry.name));
    }
    const Role form[] = {entry.role, entry.partner};
    packets += packet_form(form) == entry.role ? 1 : 0;
  }
  if (packets > 1) throw InputError(fmt::format("{} gives the packet twice", subject));
  if (packets == 0 && has_role(roles, Role::dq))
    throw InputError(fmt::format("{} has a deviation, but no column q, re or psi", subject));
  if (std::ranges::none_of(roles, is_value))
    throw InputError(fmt::format("{} has neither epsilon nor a packet", subject));
}

std::vector<Role> parse_columns(std::string_view names) {
  std::vector<std::string> words;
  for (std::size_t start = 0, end = 0; start <= names.size(); start = end + 1) {
    end = std::min(names.find(',', start), names.size());
    words.emplace_back(text::trim(names.substr(start, end - start)));
  }
  std::vector<Role> roles = roles_of(words);
  for (std::size_t c = 0; c < roles.size(); ++c) {
    if (is_read(roles[c]) || words[c] == "-") continue;
    std::string list;
    for (const RoleEntry& entry : role_table)
      list += is_read(entry.role) ? fmt::format("{}, ", entry.name) : "";
    throw InputError(fmt::format("{} is not one of {}-; put commas between the names",
                                 text::excerpt(words[c]), list));
  }
  check_roles(roles, text::excerpt(names));
  return roles;
}

std::string format_columns(std::span<const Role> roles) {
  std::vector<std::string_view> names;
  names.reserve(roles.size());
  for (const Role role : roles) names.push_back(entry_of(role).name);
  return fmt::format("{}", fmt::join(names, ","));
}

}  // namespace ddnls::tables
