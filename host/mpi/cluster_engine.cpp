#include "mpi/cluster_engine.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "mpi/messages.hpp"
#include "mpi/rank_report.hpp"
#include "system/interruption.hpp"

namespace ddnls::mpi {
namespace {

enum class Command { survey, start, advance, measure, report_state, quit };

ChosenEngine build_engine(const World& world, const Parameters& parameters, Ensemble share,
                          Execution execution, int sharers) {
  if (!execution.threads) execution.threads = world.cores;
  return choose_engine(parameters, std::move(share), execution, {world.local_rank, sharers});
}

std::string from_rank(int rank, const std::string& warning) {
  return fmt::format("on rank {}, {}", rank, warning);
}

/// How a rank's work has ended.
struct Outcome {
  bool done = false;
  std::string gpu_failure = {};  ///< empty if it was interrupted
};

template <class Work>
Outcome outcome_of(const Work& work) {
  try {
    work();
    return {true};
  } catch (const Interrupted&) {
    return {};
  } catch (const gpu::Failure& failure) {
    return {false, failure.what()};
  }
}

class ClusterEngine final : public Engine {
 public:
  ClusterEngine(const World& world, const StopSignals& signals, Parameters parameters,
                Ensemble ensemble, Execution execution)
      : world_(world),
        signals_(signals),
        whole_(std::move(ensemble)),
        ranks_(static_cast<int>(std::min<std::int64_t>(world.size, whole_.size()))) {
    std::vector<int> sharers = count_sharers(execution);
    // Rank 0 goes first: what is wrong for all ranks is then reported once, as usual.
    own_ = build_engine(world, parameters, share_of(0), execution, sharers[0]);
    shortest_ = own_.engine->shortest_useful_advance();
    descriptions_.assign(ranks_, own_.description);
    converse(
        Command::start,
        [&](int rank) {
          Ensemble share = share_of(rank);
          pass(SendTo(rank), sharers[rank], parameters, share, execution);
        },
        [] {},
        [&](int rank) {
          std::int64_t shortest = 0;
          std::vector<std::string> warnings;
          ReceiveFrom{rank}(shortest, descriptions_[rank], warnings);
          shortest_ = std::max(shortest_, shortest);
          for (const std::string& text : warnings) own_.warnings.push_back(from_rank(rank, text));
        });
    if (const std::optional<std::string> text = mixed_hardware(descriptions_))
      own_.warnings.push_back(*text);
    if (world.crowded) {
      own_.warnings.emplace_back(
          "OMP_PROC_BIND or OMP_PLACES may put the threads of several ranks on the same cores, "
          "which is slow; let the launcher bind each rank, or unset both");
    }
  }

  [[nodiscard]] const std::vector<std::string>& warnings() const { return own_.warnings; }

  void advance(std::int64_t steps) override {
    converse(
        Command::advance, [&](int rank) { SendTo{rank}(steps); },
        [&] {
          own_.engine->advance(steps);
          shortest_ = own_.engine->shortest_useful_advance();
        },
        [&](int rank) {
          std::int64_t shortest = 0;
          ReceiveFrom{rank}(shortest);
          shortest_ = std::max(shortest_, shortest);
        });
    whole_.note_steps(steps);
  }

  Measurement measure() override {
    Measurement all;
    converse(
        Command::measure, [](int) {}, [&] { all = own_.engine->measure(); },
        [&](int rank) {
          Measurement part;
          pass(ReceiveFrom(rank), part);
          append(all, part);
        });
    return all;
  }

  void add_to_sums() override { throw std::logic_error("each rank's own engine does that"); }

  Ensemble& ensemble() override {
    converse(
        Command::report_state, [](int) {},
        [&] { copy_rows(own_.engine->ensemble(), 0, first_of(1), whole_, 0); },
        [&](int rank) {
          Ensemble part;
          pass(ReceiveFrom(rank), part);
          copy_rows(part, 0, part.size(), whole_, first_of(rank));
        });
    return whole_;
  }

  [[nodiscard]] std::string description() const override {
    return fmt::format("{} of {} MPI ranks; {}", ranks_, world_.size,
                       describe_ranks(descriptions_));
  }
  [[nodiscard]] std::int64_t shortest_useful_advance() const override { return shortest_; }

 private:
  [[nodiscard]] std::int64_t first_of(int rank) const { return whole_.size() * rank / ranks_; }
  [[nodiscard]] Ensemble share_of(int rank) const {
    return slice(whole_, first_of(rank), first_of(rank + 1) - first_of(rank));
  }

  /// [rank] How many ranks would take its GPU. A scheduler may show each rank another one as GPU 0.
  [[nodiscard]] std::vector<int> count_sharers(Execution execution) const {
    std::vector<std::string> gpus(ranks_);
    converse(
        Command::survey, [&](int rank) { pass(SendTo(rank), execution); },
        [&] { gpus[0] = gpu_in_view(execution, world_.local_rank); },
        [&](int rank) { ReceiveFrom{rank}(gpus[rank]); });
    std::vector<int> sharers(ranks_);
    for (int rank = 0; rank < ranks_; ++rank)
      sharers[rank] = static_cast<int>(std::ranges::count(gpus, gpus[rank]));
    return sharers;
  }

  /// Gives each other rank the command, does rank 0's part meanwhile, and collects the answers in
  /// order. If any rank was interrupted or has lost its GPU, it throws when all have answered.
  template <class Tell, class Work, class Collect>
  void converse(Command command, const Tell& tell, const Work& work, const Collect& collect) const {
    Outcome all;
    world_.or_abort([&] {
      const bool interruptible = Interruption::current() != nullptr;
      for (int rank = 1; rank < ranks_; ++rank) {
        SendTo{rank}(command, interruptible, Interruption::seconds_left());
        tell(rank);
      }
      all = outcome_of(work);
      for (int rank = 1; rank < ranks_; ++rank) {
        Outcome own;
        int signal = 0;
        ReceiveFrom{rank}(own.done, own.gpu_failure, signal);
        signals_.note(signal);
        if (own.done) collect(rank);
        all.done &= own.done;
        if (!own.gpu_failure.empty()) all.gpu_failure = from_rank(rank, own.gpu_failure);
      }
    });
    if (!all.gpu_failure.empty()) throw gpu::Failure(all.gpu_failure);
    if (!all.done) throw Interrupted();
  }

  const World& world_;
  StopSignals signals_;
  Ensemble whole_;
  int ranks_;  ///< those with realizations; the rest wait for the end
  ChosenEngine own_;
  std::vector<std::string> descriptions_;  ///< [rank]
  std::int64_t shortest_ = 1;
};

}  // namespace

ChosenEngine make_cluster_engine(const World& world, const StopSignals& signals,
                                 const Parameters& parameters, Ensemble ensemble,
                                 const Execution& execution) {
  auto engine =
      std::make_unique<ClusterEngine>(world, signals, parameters, std::move(ensemble), execution);
  const ClusterEngine& made = *engine;
  return {std::move(engine), made.description(), made.warnings()};
}

void serve(const World& world, const StopSignals& signals) {
  const ReceiveFrom in(0);
  const SendTo out(0);
  ChosenEngine own;
  for (Command command{}; in(command), command != Command::quit;) {
    bool interruptible = false;
    double seconds = 0;
    in(interruptible, seconds);
    const Interruption interruption([&] { return interruptible && signals.received() != 0; },
                                    seconds, Interruption::usual_patience);
    const auto does = [&](const auto& work) {
      const Outcome outcome = outcome_of(work);
      out(outcome.done, outcome.gpu_failure, signals.received());
      return outcome.done;
    };
    if (command == Command::survey) {
      Execution execution;
      pass(in, execution);
      if (does([] {})) out(gpu_in_view(execution, world.local_rank));
    } else if (command == Command::start) {
      int sharers = 0;
      Parameters parameters;
      Ensemble ensemble;
      Execution execution;
      pass(in, sharers, parameters, ensemble, execution);
      own = {};
      if (does([&] {
            own = build_engine(world, parameters, std::move(ensemble), execution, sharers);
          }))
        out(own.engine->shortest_useful_advance(), own.description, own.warnings);
    } else if (command == Command::advance) {
      std::int64_t steps = 0;
      in(steps);
      if (does([&] { own.engine->advance(steps); })) out(own.engine->shortest_useful_advance());
    } else if (command == Command::measure) {
      Measurement measurement;
      if (does([&] { measurement = own.engine->measure(); })) pass(out, measurement);
    } else if (does([&] { own.engine->ensemble(); })) {
      pass(out, own.engine->ensemble());
    }
  }
}

void dismiss_ranks(const World& world) {
  for (int rank = 1; rank < world.size; ++rank) SendTo{rank}(Command::quit);
}

}  // namespace ddnls::mpi
