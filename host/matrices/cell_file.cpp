#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "ddnls/error.hpp"
#include "matrices/readers.hpp"
#include "text/decode.hpp"

namespace ddnls::matrices {
namespace {

/// Reads the value of one key. Every refusal says what the key takes.
struct CellKey {
  std::string_view name;
  std::string_view layout;

  [[nodiscard]] InputError error(const toml::node& node, std::string_view cause) const {
    return InputError(
        fmt::format("line {}: {}; '{}' takes {}", node.source().begin.line, cause, name, layout));
  }

  [[nodiscard]] const toml::array& list(const toml::node& node, std::size_t least = 0,
                                        std::size_t most = SIZE_MAX) const {
    if (!node.is_array()) throw error(node, "a list is expected");
    const std::size_t size = node.as_array()->size();
    if (size < least || size > most)
      throw error(node, fmt::format("a list has the length {}", size));
    return *node.as_array();
  }

  [[nodiscard]] double number(const toml::node& node) const {
    if (node.is_integer()) return static_cast<double>(node.as_integer()->get());
    if (!node.is_floating_point()) throw error(node, "a number is expected");
    const double value = node.as_floating_point()->get();
    if (!std::isfinite(value)) throw error(node, fmt::format("{} is not finite", value));
    return value;
  }

  [[nodiscard]] std::int64_t whole(const toml::node& node) const {
    const double value = number(node);
    if (std::abs(value) > 0x1p53) throw error(node, fmt::format("{} is too large", value));
    if (value != std::floor(value)) throw error(node, fmt::format("{} is not whole", value));
    return static_cast<std::int64_t>(value);
  }
};

std::vector<std::vector<double>> read_points(std::string_view name, const toml::node& node) {
  const CellKey key{name, "a list of coordinates for each, as in [[0.0], [0.5]]"};
  std::vector<std::vector<double>> points;
  for (const toml::node& point : key.list(node)) {
    points.emplace_back();
    for (const toml::node& coordinate : key.list(point))
      points.back().push_back(key.number(coordinate));
  }
  return points;
}

std::vector<UnitCell::Bond> read_bonds(const toml::node& node) {
  const CellKey key{"bonds", "a list of [from, to, [cell], re] or [from, to, [cell], re, im]"};
  std::vector<UnitCell::Bond> bonds;
  for (const toml::node& item : key.list(node)) {
    const toml::array& parts = key.list(item, 4, 5);
    bonds.push_back({key.whole(parts[0]),
                     key.whole(parts[1]),
                     {},
                     {key.number(parts[3]), parts.size() == 5 ? key.number(parts[4]) : 0}});
    for (const toml::node& step : key.list(parts[2])) bonds.back().cell.push_back(key.whole(step));
  }
  return bonds;
}

std::vector<std::complex<double>> read_on_site(const toml::node& node) {
  const CellKey key{"on_site", "a list with a number or [re, im] for each site"};
  std::vector<std::complex<double>> values;
  for (const toml::node& item : key.list(node)) {
    if (item.is_array()) {
      const toml::array& parts = key.list(item, 2, 2);
      values.emplace_back(key.number(parts[0]), key.number(parts[1]));
    } else {
      values.emplace_back(key.number(item));
    }
  }
  return values;
}

toml::table parse_cell_document(std::string_view bytes) {
  // Only a comment can hold other letters, and it may be in a legacy code page.
  std::string ascii = text::decode(bytes);
  std::ranges::replace_if(
      ascii, [](unsigned char c) { return c > 0x7f; }, '?');
  try {
    return toml::parse(ascii);
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("line {}: {}", error.source().begin.line,
                                 text::printable(error.description())));
  }
}

}  // namespace

UnitCell parse_cell(std::string_view bytes) {
  const toml::table document = parse_cell_document(bytes);
  UnitCell cell;
  for (const auto& [key, node] : document) {
    if (key == "vectors") {
      cell.vectors = read_points(key, node);
    } else if (key == "sites") {
      cell.sites = read_points(key, node);
    } else if (key == "bonds") {
      cell.bonds = read_bonds(node);
    } else if (key == "on_site") {
      cell.on_site = read_on_site(node);
    } else if (key == "hermitian") {
      if (!node.is_boolean()) throw CellKey{key, "true or false"}.error(node, "the type is wrong");
      cell.hermitian = node.as_boolean()->get();
    } else {
      throw InputError(fmt::format(
          "line {}: unknown key {}; a cell has vectors, sites, bonds, on_site and hermitian",
          node.source().begin.line, text::excerpt(key.str())));
    }
  }
  for (const char* name : {"vectors", "sites", "bonds"}) {
    if (!document.contains(name)) throw InputError(fmt::format("the cell has no '{}'", name));
  }
  return cell;
}

}  // namespace ddnls::matrices
