#pragma once

// What ranks send each other. Each function serves both ends of a Channel.

#include "engine/ensemble.hpp"
#include "mpi/channel.hpp"
#include "options/option_table.hpp"
#include "sums/moments.hpp"

namespace ddnls::mpi {

template <bool Sending>
void pass(const Channel<Sending>& channel, Ensemble& e) {
  channel(e.step, e.floor, e.zero, e.exponent, e.state.sites);
  for (const StateArray& array : all_state_arrays) channel(e.state.*array.values);
  std::size_t histories = e.histories.size();
  channel(histories);
  e.histories.resize(histories);
  for (GearHistory& history : e.histories) channel(history.memory, history.gears);
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Measurement& m) {
  channel(m.norm_profile, m.deviation_profile, m.histogram);
  // A few long messages, however many realizations there are.
  struct Plain {
    Totals orbit;
    Totals deviation;
    std::int64_t exponent;
  };
  std::vector<Plain> plain;
  std::vector<double> further;
  for (const auto& [orbit, deviation, exponent, own] : m.moments) {
    plain.push_back({orbit, deviation, exponent});
    further.insert(further.end(), own.begin(), own.end());
  }
  channel(plain, further);
  if constexpr (!Sending) {
    m.moments.clear();
    const std::int64_t width = plain.empty() ? 0 : std::ssize(further) / std::ssize(plain);
    for (const auto& [orbit, deviation, exponent] : plain) {
      const auto first = further.begin() + std::ssize(m.moments) * width;
      m.moments.push_back({orbit, deviation, exponent, {first, first + width}});
    }
  }
}

/// Both ends must hold the same kind of value.
template <bool Sending>
void pass(const Channel<Sending>& channel, Value& value) {
  const auto pass_held = [&]<class T>(T& held) {
    if constexpr (std::is_same_v<T, Scheme>) {
      std::string name = held.name();
      std::vector<Flow> flows = held.flows();
      int order = held.order();
      channel(name, flows, order);
      held = Scheme(name, flows, order);
    } else {
      channel(held);
    }
  };
  std::visit(pass_held, value);
}

template <bool Sending>
void pass(const Channel<Sending>& channel, std::vector<NamedValue>& values) {
  std::size_t count = values.size();
  channel(count);
  values.resize(count);
  for (auto& [name, value] : values) {
    channel(name);
    for (const OptionEntry& entry : option_table()) {
      if (!Sending && entry.keyword() == name) value = entry.kind;
    }
    pass(channel, value);
  }
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Parameters& parameters) {
  std::vector<NamedValue> values = list_parameters(parameters);
  pass(channel, values);
  parameters = parameters_from(values);
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Execution& execution) {
  std::vector<NamedValue> values = list_execution(execution);
  pass(channel, values);
  execution = execution_from(values);
}

}  // namespace ddnls::mpi
