#include "ddnls/ddnls.hpp"
#include "run/job.hpp"

namespace ddnls {

std::string_view version() { return DDNLS_VERSION; }

Result run(const Options& options, const Monitor& monitor) {
  Job job(options);
  job.execute(monitor);
  return to_result(std::move(job).release());
}

Result resume(const std::filesystem::path& file, const Execution& execution,
              const Monitor& monitor) {
  Job job(file, execution);
  job.execute(monitor);
  return to_result(std::move(job).release());
}

Result load(const std::filesystem::path& file) { return to_result(read_result_file(file)); }

}  // namespace ddnls
