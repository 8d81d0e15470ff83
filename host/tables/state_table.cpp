#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numbers>

#include "arithmetic/scalar_arithmetic.hpp"
#include "model/state_view.hpp"
#include "tables/doubts.hpp"
#include "tables/readers.hpp"
#include "tables/state_table.hpp"
#include "text/rows.hpp"

namespace ddnls::tables {
namespace {

void check_real_columns(const Table& table) {
  for (std::size_t c = 0; c < table.roles.size(); ++c) {
    if (!is_read(table.roles[c]) || table.roles[c] == Role::psi) continue;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const std::complex<double> value = table.values[c][row];
      if (value.imag() == 0) continue;
      throw InputError(table.at(row,
                                "column {} is taken for {}, which is real, but it is {}{:+}i; name "
                                "the columns in a header or with --columns",
                                c + 1, entry_of(table.roles[c]).name, value.real(), value.imag()));
    }
  }
}

/// q and p from psi, in whichever form the table has it.
void convert_packet(const Table& table, State& state) {
  const Role form = packet_form(table.roles);
  if (!is_psi_part(form)) return;
  const auto first = table[form];
  const auto second = form == Role::psi ? first : table[entry_of(form).partner];
  for (std::size_t row = 0; row < table.rows(); ++row) {
    scalar::Site site{std::numbers::sqrt2 * first[row].real(), 0};
    if (form != Role::amplitude) {
      site.p = std::numbers::sqrt2 * (form == Role::psi ? first[row].imag() : second[row].real());
    } else if (site.q != 0) {
      // Unlike sin and cos, this has the same bits everywhere. It turns clockwise.
      scalar::apply_turn(site, scalar::reduce_angle(-second[row].real() / (std::numbers::pi / 2)));
    }
    if (!std::isfinite(site.q) || !std::isfinite(site.p))
      throw InputError(table.at(row, "psi is too large"));
    state.q.push_back(site.q);
    state.p.push_back(site.p);
  }
}

}  // namespace

NumberedState parse_table(std::string_view bytes, std::span<const Role> columns,
                          const GivenShape& shape) {
  text::refuse_other_formats(bytes);
  const Sides box = shape.value_or(Sides());
  Table table = bytes.starts_with(text::npy_magic) ? read_npy_table(bytes, columns, box)
                                                   : read_text_table(bytes, columns, box);
  check_real_columns(table);
  place_rows(table, shape);
  State state{static_cast<std::int64_t>(table.sites())};
  for (const Role role : table.roles) {
    const auto array = entry_of(role).array;
    if (array == nullptr) continue;
    for (const std::complex<double> value : table[role]) (state.*array).push_back(value.real());
  }
  convert_packet(table, state);
  // A box of another size is refused later, by its number of sites.
  if (box.size() < 2 || sites_in(box) == table.sites()) {
    doubt_columns(table, state, box);
    doubt_blocks(table, state, box);
  }
  state.columns = format_columns(table.roles);
  state.warnings = std::move(table.warnings);
  return {std::move(state), table.numbers, table.shape};
}

NumberedState read_table(const std::filesystem::path& file, std::span<const Role> columns,
                         const GivenShape& shape) {
  NumberedState result = text::parse_file(
      file, [&](std::string_view bytes) { return parse_table(bytes, columns, shape); });
  for (std::string& warning : result.state.warnings)
    warning.insert(0, text::printable(file.string()) + ": ");
  return result;
}

std::string format_state(const State& state) {
  std::vector<std::string_view> names;
  std::vector<const double*> arrays;
  for (const StateArray& array : all_state_arrays) {
    if ((state.*array.values).empty()) continue;
    names.emplace_back(array.values == &State::hopping_1 && state.hopping_2.empty() ? "hopping"
                                                                                    : array.name);
    arrays.push_back((state.*array.values).data());
  }
  std::string table = fmt::format("{}\n", fmt::join(names, ","));
  for (std::int64_t l = 0; l < state.sites; ++l) {
    for (const double* const array : arrays)
      fmt::format_to(std::back_inserter(table), "{},", array[l]);
    table.back() = '\n';
  }
  return table;
}

}  // namespace ddnls::tables
