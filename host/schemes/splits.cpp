#include "schemes/splits.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <stdexcept>

#include "ddnls/error.hpp"

namespace ddnls {

std::string constituents(Part part) {
  return part == Part::L ? "QP" : std::string(1, static_cast<char>(part));
}

Split split_of(std::span<const Flow> flows) {
  std::set<char> used;
  for (const Flow& flow : flows) {
    for (const char letter : constituents(flow.part)) used.insert(letter);
  }
  std::vector<std::string> choices;
  for (const SplitTraits& traits : splits) {
    if (std::is_permutation(used.begin(), used.end(), traits.parts.begin(), traits.parts.end()))
      return traits.split;
    choices.push_back(list_letters(traits.parts));
  }
  throw InputError(fmt::format("the flows [{}] do not make up the Hamiltonian; use {}",
                               fmt::join(used, ", "), fmt::join(choices, ", or ")));
}

std::string part_letters() {
  std::string letters;
  for (const SplitTraits& traits : splits) {
    for (const char letter : traits.parts) {
      if (letters.find(letter) == std::string::npos) letters += letter;
    }
  }
  return letters + static_cast<char>(Part::L);
}

std::string list_letters(std::string_view letters) {
  return fmt::format("{} and {}", fmt::join(letters.substr(0, letters.size() - 1), ", "),
                     letters.back());
}

void unknown_case() { throw std::logic_error("a switch has no case for this value"); }

}  // namespace ddnls
