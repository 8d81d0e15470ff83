#include "system/provenance.hpp"

#include <this_build.hpp>

#include "ddnls/ddnls.hpp"

namespace ddnls {

std::string_view version() { return DDNLS_VERSION; }

Provenance own_provenance() {
  return {{"version", DDNLS_VERSION}, {"commit", DDNLS_COMMIT}, {"compiler", DDNLS_COMPILER}};
}

std::string describe(const Provenance& provenance) {
  std::string text = "ddnls " + provenance.at("version");
  if (provenance.contains("commit"))
    text += " (commit " + provenance.at("commit") + ", " + provenance.at("compiler") + ")";
  return text;
}

}  // namespace ddnls
