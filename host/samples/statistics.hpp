#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "samples/record.hpp"

namespace ddnls {

/// Means over the finite realizations with their standard errors, and local exponents, by name.
/// docs/files.md defines them. With a version, only those that a file of that version has.
std::map<std::string, std::vector<double>> ensemble_statistics(const Record& record,
                                                               std::int64_t version = INT64_MAX);

/// The slope of `logs` against log10 |time|, by least squares over half a decade to each side, and
/// at least over the nearest neighbours. NaN at time 0 and where `logs` is not finite.
std::vector<double> local_exponent(std::span<const double> times, std::span<const double> logs);

}  // namespace ddnls
