// Rank 0 runs the ordinary run loop, on an engine that passes each call on to the other ranks.

#include "cli/cluster.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <cstdio>
#include <numeric>

#include "cli/channel.hpp"
#include "cli/signals.hpp"
#include "ddnls/error.hpp"
#include "run/machine.hpp"

namespace ddnls::cli {
namespace {

enum class Command { start, advance, measure, report_state, quit };

/// Owns the MPI library, and knows this rank's place.
class World {
 public:
  World() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &machine);
    int neighbours = 0;
    MPI_Comm_rank(machine, &local_rank);
    MPI_Comm_size(machine, &neighbours);
    // Ranks that are bound to the same cores divide them.
    cpu_set_t own{};
    sched_getaffinity(0, sizeof own, &own);
    std::vector<cpu_set_t> all(neighbours);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, machine);
    MPI_Comm_free(&machine);
    const auto sharing = static_cast<int>(std::count_if(
        all.begin(), all.end(), [&](const cpu_set_t& set) { return CPU_EQUAL(&set, &own); }));
    cores = std::clamp(CPU_COUNT(&own) / sharing, 1, usable_cores());
  }
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World() { MPI_Finalize(); }

  /// Runs `work`. If it throws, the other ranks are waiting for this one, so the job must end.
  template <class Work>
  auto or_abort(const Work& work) const {
    try {
      return work();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "ddnls: error on rank %d: %s\n", rank, error.what());
      MPI_Abort(MPI_COMM_WORLD, dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1);
      std::abort();
    }
  }

  int rank = 0;
  int size = 1;
  int local_rank = 0;
  int cores = 1;
};

/// What a rank needs to build its engine, besides the flows and its realizations.
struct Assignment {
  double beta;
  double tau;
  Boundary boundary;
  Hopping hopping;
  Backend backend;
  Kernel kernel;
  std::int64_t device;
  std::int64_t threads;  ///< 0: the rank's share of its cores
};

template <class AnyChannel>
void pass(const AnyChannel& channel, Ensemble& e) {
  channel(e.step, e.floor, e.exponent, e.state.sites);
  for (const auto array : state_arrays) channel(e.state.*array);
}

template <class AnyChannel>
void pass(const AnyChannel& channel, Measurement& m) {
  channel(m.moments, m.norm_profile, m.deviation_profile);
}

ChosenEngine build_engine(const World& world, const Assignment& task,
                          const std::vector<Flow>& flows, Ensemble ensemble) {
  Parameters parameters;
  parameters.beta = task.beta;
  parameters.tau = task.tau;
  parameters.boundary = task.boundary;
  parameters.hopping = task.hopping;
  parameters.scheme = Scheme("", flows);
  Execution execution;
  execution.backend = task.backend;
  execution.kernel = task.kernel;
  execution.device = task.device;
  execution.threads = task.threads > 0 ? task.threads : world.cores;
  return choose_engine(parameters, std::move(ensemble), execution, world.local_rank);
}

void require_same_arguments(const World& world, const std::vector<std::string>& arguments) {
  std::string own;
  for (const std::string& argument : arguments) own += argument + '\0';
  if (world.rank != 0) return SendTo{0}(own);
  for (int rank = 1; rank < world.size; ++rank) {
    std::string other;
    ReceiveFrom{rank}(other);
    if (other == own) continue;
    throw InputError(
        fmt::format("rank {} has other arguments, but the ranks of a job share one run; start "
                    "separate runs without MPI",
                    rank));
  }
}

/// The life of every rank but 0.
void serve(const World& world) {
  const ReceiveFrom in(0);
  const SendTo out(0);
  std::unique_ptr<Engine> engine;
  for (Command command{}; in(command), command != Command::quit;) {
    if (command == Command::start) {
      Assignment task{};
      std::vector<Flow> flows;
      Ensemble ensemble;
      in(task, flows);
      pass(in, ensemble);
      ChosenEngine chosen = build_engine(world, task, flows, std::move(ensemble));
      engine = std::move(chosen.engine);
      out(engine->shortest_useful_advance(), chosen.warnings);
    } else if (command == Command::advance) {
      std::int64_t steps = 0;
      in(steps);
      engine->advance(steps);
      out(stop_signal());
    } else if (command == Command::measure) {
      Measurement measurement = engine->measure();
      pass(out, measurement);
    } else {
      pass(out, engine->ensemble());
    }
  }
}

class ClusterEngine final : public Engine {
 public:
  ClusterEngine(const World& world, const Parameters& parameters, Ensemble ensemble,
                const Execution& execution)
      : world_(world),
        whole_(std::move(ensemble)),
        ranks_(static_cast<int>(std::min<std::int64_t>(world.size, whole_.size()))) {
    const Assignment task{
        parameters.beta,   parameters.tau,   parameters.boundary, parameters.hopping,
        execution.backend, execution.kernel, execution.device,    execution.threads.value_or(0)};
    // Rank 0 goes first: what is wrong for all ranks is then reported once, as usual.
    own_ = build_engine(world, task, parameters.scheme.flows(), share_of(0));
    shortest_ = own_.engine->shortest_useful_advance();
    converse(
        [&](int rank) {
          Ensemble share = share_of(rank);
          SendTo{rank}(Command::start, task, parameters.scheme.flows());
          pass(SendTo(rank), share);
        },
        [] {},
        [&](int rank) {
          std::int64_t shortest = 0;
          std::vector<std::string> warnings;
          ReceiveFrom{rank}(shortest, warnings);
          shortest_ = std::max(shortest_, shortest);
          for (const std::string& text : warnings)
            own_.warnings.push_back(fmt::format("on rank {}, {}", rank, text));
        });
  }

  [[nodiscard]] const std::vector<std::string>& warnings() const { return own_.warnings; }

  void advance(std::int64_t steps) override {
    converse([&](int rank) { SendTo{rank}(Command::advance, steps); },
             [&] { own_.engine->advance(steps); },
             [](int rank) {
               int signal = 0;
               ReceiveFrom{rank}(signal);
               note_stop_signal(signal);
             });
    whole_.step += steps;
  }

  Measurement measure() override {
    Measurement all;
    converse([](int rank) { SendTo{rank}(Command::measure); },
             [&] { all = own_.engine->measure(); },
             [&](int rank) {
               Measurement part;
               pass(ReceiveFrom(rank), part);
               append(all, part);
             });
    return all;
  }

  Ensemble& ensemble() override {
    converse([](int rank) { SendTo{rank}(Command::report_state); },
             [&] { paste(own_.engine->ensemble(), 0, whole_); },
             [&](int rank) {
               Ensemble part;
               pass(ReceiveFrom(rank), part);
               paste(part, first_of(rank), whole_);
             });
    return whole_;
  }

  [[nodiscard]] std::string description() const override {
    return fmt::format("{} of {} MPI ranks; rank 0: {}", ranks_, world_.size, own_.description);
  }
  [[nodiscard]] std::int64_t shortest_useful_advance() const override { return shortest_; }

 private:
  [[nodiscard]] std::int64_t first_of(int rank) const { return whole_.size() * rank / ranks_; }
  [[nodiscard]] Ensemble share_of(int rank) const {
    return slice(whole_, first_of(rank), first_of(rank + 1) - first_of(rank));
  }

  /// Asks each other rank, does rank 0's part meanwhile, and collects the answers in order.
  template <class Ask, class Work, class Collect>
  void converse(const Ask& ask, const Work& work, const Collect& collect) const {
    world_.or_abort([&] {
      for (int rank = 1; rank < ranks_; ++rank) ask(rank);
      work();
      for (int rank = 1; rank < ranks_; ++rank) collect(rank);
    });
  }

  const World& world_;
  Ensemble whole_;
  int ranks_;  ///< those with realizations; the rest wait for the end
  ChosenEngine own_;
  std::int64_t shortest_ = 1;
};

}  // namespace

int run_on_cluster(const std::vector<std::string>& arguments,
                   const std::function<int(const EngineFactory&)>& program) {
  if (launched_ranks() <= 1) return program({});
  const World world;
  catch_stop_signals();
  world.or_abort([&] { require_same_arguments(world, arguments); });
  if (world.rank != 0) {
    world.or_abort([&] { serve(world); });
    return 0;
  }
  const int status =
      program([&](const Parameters& parameters, Ensemble ensemble, const Execution& execution) {
        auto engine =
            std::make_unique<ClusterEngine>(world, parameters, std::move(ensemble), execution);
        std::string description = engine->description();
        std::vector<std::string> warnings = engine->warnings();
        return ChosenEngine{std::move(engine), std::move(description), std::move(warnings)};
      });
  for (int rank = 1; rank < world.size; ++rank) SendTo{rank}(Command::quit);
  return status;
}

}  // namespace ddnls::cli
