#pragma once

#include "hardware/hardware.hpp"

namespace ddnls::gears {

/// The engine of `--scheme auto`. It groups the realizations by their gears, and steers each.
/// Throws InputError if no step will do.
std::unique_ptr<Engine> make_gear_engine(const Parameters& parameters, Ensemble ensemble,
                                         std::shared_ptr<Hardware> hardware);

}  // namespace ddnls::gears
