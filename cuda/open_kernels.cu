#include "cuda/open_kernels.hpp"

#include "arithmetic/scalar_open.hpp"
#include "cuda/grid_stride.cuh"
#include "cuda/rotate_site.cuh"
#include "sums/site_flows.hpp"

namespace ddnls::gpu {
namespace {

/// Wave w of realization r, from its first site on.
DDNLS_PORTABLE Wave wave_of(const Batch& batch, const Waves& waves, std::int64_t r, int w) {
  const std::int64_t first =
      (w == 0 ? r : r * batch.deviations + w - 1) * batch.shape.lattice.sites;
  if (w == 0) return {waves.orbit.q + first, waves.orbit.p + first};
  return {waves.deviation.q + first, waves.deviation.p + first};
}

/// A negative step stands for the next.
__global__ void clock_kernel(OpenConstants constants, Clock* clock, std::int64_t step) {
  if (threadIdx.x == 0) *clock = scalar::clock_at(constants, step < 0 ? clock->step + 1 : step);
}

/// For take_open_flow().
struct OneSite {
  const Batch& batch;
  std::int64_t element;
  std::int64_t r;
  std::int64_t l;
  bool in_hops;
  bool loss, source, factor;
  int drives, waves;
  const scalar::Growth* growth = nullptr;

  [[nodiscard]] DDNLS_PORTABLE double at(int table) const { return batch.table(table)[element]; }
  [[nodiscard]] DDNLS_PORTABLE double potential(int /*i*/) const {
    return scalar::flow_potential(in_hops, at(site_table::epsilon));
  }
  [[nodiscard]] DDNLS_PORTABLE double loss_at(int /*i*/) const { return at(site_table::loss); }
  [[nodiscard]] DDNLS_PORTABLE double factor_at(int /*i*/) const {
    return at(site_table::beta_factor);
  }
  [[nodiscard]] DDNLS_PORTABLE double drive_at(int k, int /*i*/) const {
    return at(site_table::drive_1 + k);
  }
  [[nodiscard]] DDNLS_PORTABLE scalar::Site source_at(int /*i*/) const {
    return {at(site_table::source_re), at(site_table::source_im)};
  }
  [[nodiscard]] DDNLS_PORTABLE scalar::Site load(int w, int /*i*/) const {
    const Wave wave = wave_of(batch, batch.state, r, w);
    return {wave.q[l], wave.p[l]};
  }
  DDNLS_PORTABLE void store(int w, int /*i*/, const scalar::Site& site) const {
    const Wave wave = wave_of(batch, batch.state, r, w);
    wave.q[l] = site.q;
    wave.p[l] = site.p;
  }
};

/// Calls visit(element, realization, site) for this thread's share of the batch.
template <class Visit>
__device__ __forceinline__ void for_each_site(const Shape& shape, const Visit& visit) {
  for_each_item(shape.size(), [&](std::int64_t i) {
    const std::int64_t r = i / shape.lattice.sites;
    visit(i, r, i - r * shape.lattice.sites);
  });
}

__global__ void open_flow_kernel(Batch batch, OpenConstants constants, OpenFlow flow, int in_hops) {
  double means[max_drives];
  scalar::find_drive_means(flow, *batch.clock, means);
  for_each_site(batch.shape, [&](std::int64_t i, std::int64_t r, std::int64_t l) {
    scalar::take_open_flow<1>(
        constants, flow, means,
        OneSite{batch, i, r, l, in_hops != 0, batch.table(site_table::loss) != nullptr,
                batch.table(site_table::source_re) != nullptr,
                batch.table(site_table::beta_factor) != nullptr, constants.drives,
                1 + static_cast<int>(batch.deviations)});
  });
}

__device__ __forceinline__ scalar::Site normals_at(const Batch& batch, std::uint64_t key,
                                                   std::int64_t r, std::int64_t l) {
  const scalar::Word label[] = {scalar::site_label(batch.number[r], l)};
  scalar::Site normals[1];
  scalar::draw_normals(key, batch.clock->step, label, normals);
  return normals[0];
}

__global__ void dephasing_kernel(Batch batch, std::uint64_t key, double width, int half) {
  for_each_site(batch.shape, [&](std::int64_t /*i*/, std::int64_t r, std::int64_t l) {
    const scalar::Site normals = normals_at(batch, key, r, l);
    const double angle[] = {width * (half == 0 ? normals.q : normals.p)};
    const scalar::Turns<1> turns(angle);
    DDNLS_ROLLED
    for (int w = 0; w <= batch.deviations; ++w) {
      scalar::Site site[] = {load(wave_of(batch, batch.state, r, w), l)};
      turns.apply(site);
      store(wave_of(batch, batch.state, r, w), l, site[0]);
    }
  });
}

/// The guess goes from batch.state to batch.spare, and the result back.
template <bool Result>
__global__ void bath_kernel(Batch batch, Model model, OpenConstants constants, std::uint64_t key) {
  for_each_site(batch.shape, [&](std::int64_t i, std::int64_t r, std::int64_t l) {
    const double coupling = batch.table(site_table::bath)[i];
    if (coupling == 0) {
      DDNLS_ROLLED
      for (int w = 0; w <= batch.deviations && !Result; ++w)
        store(wave_of(batch, batch.spare, r, w), l, load(wave_of(batch, batch.state, r, w), l));
      return;
    }
    const double rate = coupling * constants.half_step;
    const double kick = scalar::bath_kick(rate, batch.table(site_table::temperature)[i]);
    const double* const factor = batch.table(site_table::beta_factor);
    const Waves& from = Result ? batch.spare : batch.state;
    const scalar::BathForce on_site(
        constants, batch.epsilon[i] - batch.table(site_table::chemical_potential)[i],
        factor != nullptr ? factor[i] : 1, load(wave_of(batch, from, r, 0), l));
    DDNLS_ROLLED
    for (int w = 0; w <= batch.deviations; ++w) {
      const Wave wave = wave_of(batch, from, r, w);
      scalar::Site force = w == 0 ? on_site.on_orbit() : on_site.on_deviation(load(wave, l));
      for_each_bond_of(model, batch.tables_from(i - l), l, [&](const Neighbour& other) {
        const scalar::Site site = load(wave, other.site);
        scalar::add_entry(force, other.re, site);
        if (other.im != 0) force = scalar::series_term(force, -other.im, site);
      });
      scalar::Site kicked = load(wave_of(batch, batch.state, r, w), l);
      if (w == 0) scalar::add_entry(kicked, kick, normals_at(batch, key, r, l));
      store(wave_of(batch, Result ? batch.state : batch.spare, r, w), l,
            Result ? scalar::bath_result(kicked, load(wave, l), rate, force)
                   : scalar::bath_guess(kicked, rate, force));
    }
  });
}

template <bool First>
__global__ void sums_kernel(Shape shape, Field orbits, DeviceSums to) {
  for_each_site(shape, [&](std::int64_t i, std::int64_t r, std::int64_t l) {
    const std::int64_t first = i - l;
    const std::int64_t sites = shape.lattice.sites;
    const Field field{orbits.tables_from(first), orbits.q + first, orbits.p + first, orbits.model};
    const SiteFlows flows{
        field.q, field.p, to.forces.q + first, to.forces.p + first, to.sums + r * to.kinds * sites,
        sites};
    if constexpr (First) {
      flows.first_pass(l, field.potential(l), field.model.nonlinearity.at(field, l), AnyRow{field});
    } else {
      flows.second_pass(l, to.kinds == site_sum::most, AnyRow{field});
    }
  });
}

}  // namespace

void set_clock(const Queue& queue, const Program& program, const Batch& batch, std::int64_t step) {
  queue.launch(clock_kernel, 1, 32, 0, program.open, batch.clock, step);
}

void advance_clock(const Queue& queue, const Program& program, const Batch& batch) {
  queue.launch(clock_kernel, 1, 32, 0, program.open, batch.clock, std::int64_t{-1});
}

void enqueue_open_flow(const Queue& queue, const Program& program, const Passage& passage,
                       std::size_t stage, const Batch& batch) {
  if (passage.open.empty() || passage.open[stage].h == 0) return;
  queue.launch_over(batch.shape.size(), open_flow_kernel, batch, program.open, passage.open[stage],
                    traits_of(program.split).hops_have_disorder ? 1 : 0);
}

void enqueue_noise(const Queue& queue, const Program& program, const Model& device_model,
                   const Batch& batch, int half) {
  const std::int64_t size = batch.shape.size();
  const OpenConstants& open = program.open;
  const auto dephase = [&] {
    if (program.model.dephasing != 0)
      queue.launch_over(size, dephasing_kernel, batch, open.dephasing_key, open.dephasing, half);
  };
  if (half == 1) dephase();
  if (program.model.has(site_table::bath)) {
    for (const auto kernel : {bath_kernel<false>, bath_kernel<true>})
      queue.launch_over(size, kernel, batch, device_model, open, open.bath_keys[half]);
  }
  if (half == 0) dephase();
}

void enqueue_sums(const Queue& queue, const Model& device_model, const Batch& batch,
                  const Wave& finished, const DeviceSums& sums) {
  const Field orbits{batch.tables_from(0), finished.q, finished.p, device_model};
  for (const auto kernel : {sums_kernel<true>, sums_kernel<false>})
    queue.launch_over(batch.shape.size(), kernel, batch.shape, orbits, sums);
}

}  // namespace ddnls::gpu
