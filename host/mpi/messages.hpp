#pragma once

// What ranks send each other. Each function serves both ends of a Channel.

#include "engine/ensemble.hpp"
#include "mpi/channel.hpp"
#include "options/option_table.hpp"
#include "sums/moments.hpp"

namespace ddnls::mpi {

/// For items that each have a `list`: a few long messages, however many there are.
template <bool Sending, class Item, class List, class Rest>
void pass_lists(const Channel<Sending>& channel, std::vector<Item>& items, List Item::*list,
                const Rest& rest) {
  std::vector<std::size_t> lengths;
  List all;
  for (const Item& item : items) {
    lengths.push_back((item.*list).size());
    all.insert(all.end(), (item.*list).begin(), (item.*list).end());
  }
  channel(lengths, all);
  items.resize(lengths.size());
  for (std::size_t i = 0, first = 0; i < items.size(); first += lengths[i++])
    (items[i].*list).assign(all.begin() + first, all.begin() + first + lengths[i]);
  const auto pass_member = [&]<class T>(T Item::*member) {
    std::vector<T> values(items.size());
    std::ranges::transform(items, values.begin(), member);
    channel(values);
    for (std::size_t i = 0; i < items.size(); ++i) items[i].*member = values[i];
  };
  std::apply([&](auto... members) { (pass_member(members), ...); }, rest);
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Ensemble& ensemble) {
  channel(ensemble.step, ensemble.entered, ensemble.state.sites);
  const auto pass_array = [&]<class T>(const StateArray& /*array*/, std::vector<T>& values) {
    if constexpr (std::is_same_v<T, GearHistory>) {
      pass_lists(channel, values, &T::gears, std::tuple(&T::memory, &T::zero));
    } else {
      channel(values);
    }
  };
  for_each_array(pass_array, ensemble);
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Measurement& measurement) {
  for (std::vector<double>& profile : measurement.profiles) channel(profile);
  pass_lists(
      channel, measurement.moments, &Moments::further,
      std::tuple(&Moments::orbit, &Moments::deviation, &Moments::exponent, &Moments::currents));
}

template <bool Sending>
void pass(const Channel<Sending>& channel, std::vector<NamedValue>& values) {
  const auto pass_held = [&]<class T>(T& held) {
    if constexpr (std::is_same_v<T, Scheme>) {
      auto [name, flows, order] = std::tuple(held.name(), held.flows(), held.order());
      channel(name, flows, order);
      held = Scheme(name, flows, order);
    } else if constexpr (std::is_same_v<T, HoppingGraph>) {
      GraphArrays arrays = Sending ? arrays_of(*Graph::of(held)) : GraphArrays();
      channel(arrays.name, arrays.axes);
      for_each_graph_array(arrays, [&](const char* /*name*/, auto& numbers) { channel(numbers); });
      if (!Sending) held = graph_from(arrays);
    } else {
      channel(held);
    }
  };
  std::size_t count = values.size();
  channel(count);
  values.resize(count);
  for (auto& [name, value] : values) {
    channel(name);
    for (const OptionEntry& entry : option_table(true)) {
      if (!Sending && entry.keyword() == name) value = entry.kind;
    }
    std::visit(pass_held, value);
  }
}

template <bool Sending>
void pass(const Channel<Sending>& channel, Execution& execution) {
  std::vector<NamedValue> values = list_execution(execution);
  pass(channel, values);
  execution = execution_from(values);
}

/// What a rank starts from.
template <bool Sending>
void pass(const Channel<Sending>& channel, int& sharers, Parameters& parameters, Ensemble& share,
          Execution& execution) {
  std::vector<NamedValue> values = list_parameters(parameters);
  channel(sharers);
  pass(channel, values);
  parameters = parameters_from(values);
  pass(channel, share);
  pass(channel, execution);
}

}  // namespace ddnls::mpi
