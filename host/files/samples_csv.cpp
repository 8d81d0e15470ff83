#include "files/samples_csv.hpp"

#include <fmt/format.h>

#include <cmath>

namespace ddnls {

void start_csv(const TextOutput& output, const Record& record) {
  std::string header = "realization,step,time";
  for (const Column& column : record.columns) header += fmt::format(",{}", column.observable.name);
  output.write(header + '\n');
  for (std::int64_t sample = 0; sample < record.samples(); ++sample)
    append_csv(output, record, sample);
}

void append_csv(const TextOutput& output, const Record& record, std::int64_t sample) {
  fmt::memory_buffer rows;
  const auto out = fmt::appender(rows);
  const std::int64_t step = record.step[sample];
  for (std::int64_t r = 0; r < record.realizations(); ++r) {
    fmt::format_to(out, "{},{},{}", record.realization[r], step, record.time_at(step));
    for (const Column& column : record.columns) {
      const double value = record.values(column, sample)[r];
      fmt::format_to(out, ",{}", std::isnan(value) ? NAN : value);  // never "-nan"
    }
    rows.push_back('\n');
  }
  output.write({rows.data(), rows.size()});
}

}  // namespace ddnls
