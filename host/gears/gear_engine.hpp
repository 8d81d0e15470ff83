#pragma once

#include <memory>

#include "model/workshop.hpp"

namespace ddnls::gears {

/// The engine of `--scheme auto`. It keeps the realizations that are in the same gear together, on
/// engines from the workshop. Throws InputError if no step will do.
std::unique_ptr<Engine> make_gear_engine(const Parameters& parameters, Ensemble ensemble,
                                         std::unique_ptr<Workshop> workshop);

}  // namespace ddnls::gears
