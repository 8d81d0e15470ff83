#include "mpi/launch.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <optional>

#include "ddnls/error.hpp"
#include "text/decode.hpp"

namespace ddnls::mpi {
namespace {

std::optional<long> number_in(const char* variable) {
  const char* const value = std::getenv(variable);
  return value != nullptr ? std::optional(std::strtol(value, nullptr, 10)) : std::nullopt;
}

bool turned_off() {
  const char* const setting = std::getenv("DDNLS_MPI");
  if (setting == nullptr) return false;
  const std::string word = text::lower_case(setting);
  if (word == "off" || word == "0" || word == "no" || word == "false") return true;
  if (word.empty() || word == "auto" || word == "on" || word == "1" || word == "yes" ||
      word == "true")
    return false;
  throw InputError(
      fmt::format("DDNLS_MPI is '{}'; it must be on or off", text::printable(setting)));
}

}  // namespace

Launch find_launch() {
  if (turned_off()) return {};
  for (const auto& [size, rank] :
       {std::pair{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"}, {"PMI_SIZE", "PMI_RANK"}}) {
    if (const auto tasks = number_in(size)) return {*tasks, number_in(rank).value_or(0)};
  }
  // A command that is typed into `srun --pty` runs once, whatever the step's size. The tasks that
  // it starts inherit the variable, but not the terminal.
  if (number_in("SLURM_PTY_PORT") && ::isatty(STDIN_FILENO) != 0) return {};
  // PMIx has no variable for the size. Nor has the PMI of Cray's Slurm.
  return {number_in("SLURM_STEP_NUM_TASKS").value_or(1), number_in("SLURM_PROCID").value_or(0),
          number_in("PMIX_RANK") || number_in("PMI_RANK") || number_in("PMI_CONTROL_PORT")};
}

int refuse(const Launch& launch, const std::string& cause, const std::string& remedy) {
  if (launch.task == 0) {
    fmt::print(
        stderr,
        "ddnls: error: {}, so each of the {} tasks would repeat the whole run; {}. If they are "
        "meant to be separate runs, set DDNLS_MPI=off\n",
        cause, launch.tasks, remedy);
  }
  return 2;
}

}  // namespace ddnls::mpi
