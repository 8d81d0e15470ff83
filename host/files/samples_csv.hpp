#pragma once

#include "files/safe_file.hpp"
#include "samples/record.hpp"

namespace ddnls {

/// The header, and every sample so far.
void start_csv(const TextOutput& output, const Record& record);

/// One row for each realization, with digits that round-trip.
void append_csv(const TextOutput& output, const Record& record, std::int64_t sample);

}  // namespace ddnls
