#pragma once

#include "model/state_view.hpp"

namespace ddnls {

/// A number by which to tell one start from another, even if their energies and moments agree. It
/// is smooth, so that the last digits of an eigensolver do not make another start.
double fingerprint(const ConstStateView& view);

/// 0 stands for a fingerprint that is not known, and matches any.
bool same_fingerprint(double a, double b);

}  // namespace ddnls
