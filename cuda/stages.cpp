#include "cuda/stages.hpp"

#include <utility>

#include "cuda/flows.hpp"

namespace ddnls::gpu {

template <class Real>
void enqueue_hop(const Queue& queue, const Program& program, const BasicHop<Real>& hop,
                 const BasicBatch<Real>& batch, std::int64_t vectors, BasicWave<Real>& wave,
                 BasicWave<Real>& spare) {
  const Shape shape = batch.shape_of(vectors);
  switch (program.split) {
    case Split::whole:
      if constexpr (!is_single<Real>) apply_band(queue, shape, hop, wave, spare);
      return std::swap(wave, spare);
    case Split::kicks:
      for (std::size_t i = 0; i < 3; ++i) {
        if (hop.c[i] != 0) shear(queue, batch, vectors, wave, i == 1 ? Part::C : Part::B, hop.c[i]);
      }
      return;
    case Split::even_odd:
      for (std::size_t i = 0; i < 3; ++i) {
        if (hop.c[2 * i + 1] == 0) continue;
        rotate_bonds(queue, shape, wave, i == 1 ? Part::O : Part::E, hop.c[2 * i],
                     hop.c[2 * i + 1]);
      }
      return;
    case Split::shears:
      for (int i = 0; i < hop.band; ++i) {
        if (hop.c[i] != 0)
          shear(queue, batch, vectors, wave, i % 2 == 0 ? Part::Q : Part::P, hop.c[i]);
      }
      return;
  }
  unknown_case();
}

void enqueue_way(const Queue& queue, const Program& program, const Passage& way, Batch batch,
                 const Waves& to) {
  // A rotation makes the copy as it goes.
  if (way.stages.empty() || way.stages.front().tier < 0)
    enqueue_copy(queue, batch, batch.state, to);
  for (const Stage& stage : way.stages) {
    if (stage.tier >= 0) rotate_on_site(queue, batch, program, stage.rotation, to);
    batch.state = to;
    if (way.reach == 0) continue;
    enqueue_hop(queue, program, stage.hop, batch, 1, batch.state.orbit, batch.spare.orbit);
    flush_orbit(queue, batch, to.orbit);
    if (batch.deviations == 0) continue;
    enqueue_hop(queue, program, stage.hop, batch, batch.deviations, batch.state.deviation,
                batch.spare.deviation);
    flush_deviation(queue, batch.shape_of(batch.deviations), to.deviation);
  }
}

template <class Real>
void enqueue_copy(const Queue& queue, const BasicBatch<Real>& batch, const BasicWaves<Real>& from,
                  const BasicWaves<Real>& to) {
  const auto copy = [&](const BasicWave<Real>& source, const BasicWave<Real>& target,
                        std::int64_t vectors) {
    if (source.q == target.q) return;
    queue.copy(target.q, source.q, batch.shape.size() * vectors, cudaMemcpyDeviceToDevice);
    queue.copy(target.p, source.p, batch.shape.size() * vectors, cudaMemcpyDeviceToDevice);
  };
  copy(from.orbit, to.orbit, 1);
  copy(from.deviation, to.deviation, batch.deviations);
}

template void enqueue_hop(const Queue&, const Program&, const BasicHop<double>&,
                          const BasicBatch<double>&, std::int64_t, BasicWave<double>&,
                          BasicWave<double>&);
template void enqueue_copy(const Queue&, const BasicBatch<double>&, const BasicWaves<double>&,
                           const BasicWaves<double>&);
template void enqueue_hop(const Queue&, const Program&, const BasicHop<float>&,
                          const BasicBatch<float>&, std::int64_t, BasicWave<float>&,
                          BasicWave<float>&);
template void enqueue_copy(const Queue&, const BasicBatch<float>&, const BasicWaves<float>&,
                           const BasicWaves<float>&);

}  // namespace ddnls::gpu
