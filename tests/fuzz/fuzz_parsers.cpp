// The libFuzzer entry point; scripts/fuzz builds and runs it.

#include <cstdint>

#include "fuzz/matrix_parsers.hpp"
#include "fuzz/parsers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  ddnls::test::try_every_parser(bytes);
  ddnls::test::try_matrix_parsers(bytes);
  return 0;
}
