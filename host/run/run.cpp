#include "ddnls/ddnls.hpp"
#include "run/job.hpp"

namespace ddnls {

Result run(const Options& options, const Monitor& monitor) {
  Job job(options);
  job.execute(monitor);
  return std::move(job).result();
}

Result resume(const std::filesystem::path& file, const Execution& execution,
              const Monitor& monitor) {
  Job job(file, execution);
  job.execute(monitor);
  return std::move(job).result();
}

Result load(const std::filesystem::path& file) {
  const NamedFile named(file);
  return to_result(read_result_file(named), Snapshots(named));
}

}  // namespace ddnls
