#include "cuda/stages.hpp"

#include "cuda/flows.hpp"

namespace ddnls::gpu {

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

template void enqueue_copy(const Queue&, const BasicBatch<double>&, const BasicWaves<double>&,
                           const BasicWaves<double>&);
template void enqueue_copy(const Queue&, const BasicBatch<float>&, const BasicWaves<float>&,
                           const BasicWaves<float>&);

}  // namespace ddnls::gpu
