#pragma once

#include "cuda/runtime.hpp"
#include "model/model.hpp"

namespace ddnls::gpu {

/// A model whose stencil, if it has one, is in device memory. It has no diagonal there: a batch
/// holds the whole potential as its epsilon.
class DeviceModel {
 public:
  DeviceModel(const Model& model, const Queue& queue) : model_(model) {
    const Graph* const graph = model.lattice.graph();
    if (graph == nullptr) return;
    places_ = {graph->all_places, queue};
    links_ = {graph->all_links, queue};
    Stencil stencil = *model.lattice.stencil;
    stencil.places = places_.get();
    stencil.links = links_.get();
    stencil.has_diagonal = false;
    stencil_ = {{&stencil, 1}, queue};
    model_.lattice.stencil = stencil_.get();
  }

  /// Only kernels may follow its stencil.
  [[nodiscard]] const Model& get() const { return model_; }

 private:
  Model model_;
  DeviceArray<Place> places_;
  DeviceArray<Link> links_;
  DeviceArray<Stencil> stencil_;
};

}  // namespace ddnls::gpu
