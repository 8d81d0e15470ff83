#pragma once

#include <stdexcept>

namespace ddnls {

/// Bad input: an option, a file or an array. Every other failure is a plain std::runtime_error.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace ddnls
