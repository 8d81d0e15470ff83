// The libFuzzer entry point; scripts/fuzz builds and runs it.

#include <cstdint>

#include "fuzz/parsers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ddnls::test::try_every_parser({reinterpret_cast<const char*>(data), size});
  return 0;
}
