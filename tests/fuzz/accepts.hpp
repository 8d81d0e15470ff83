#pragma once

#include <stdexcept>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls::test {

/// 1 if the parser returns, and 0 if it refuses with a printable InputError.
template <class Parse>
int accepts(const Parse& parse) try {
  parse();
  return 1;
} catch (const InputError& error) {
  if (text::printable(error.what()) != error.what())
    throw std::logic_error("an unprintable message");
  return 0;
}

}  // namespace ddnls::test
