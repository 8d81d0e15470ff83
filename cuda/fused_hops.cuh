#pragma once

// The hopping flows on the run of sites that a thread holds in registers. Every thread of a block
// must call them, since they contain barriers.

#include <cuda_runtime.h>

#include "arithmetic/scalar_arithmetic.hpp"
#include "cuda/fused_plan.hpp"

namespace ddnls::gpu {

using scalar::SiteOf;

/// A thread's place in its window.
struct Place {
  int window;  ///< within the block
  int run;     ///< within the window
  int window_size;
  int remaining;  ///< sites from the run's first to the window's end; not positive past the end
  bool ring;      ///< whether the window closes on itself

  /// Whether this is a window's last run, and not a full one.
  [[nodiscard]] __device__ bool is_short() const {
    return remaining > 0 && remaining < sites_per_thread;
  }
};

/// The orbit and, if there are two waves, the deviation. In a short run, the place after
/// the last site is a ghost, which takes in the site to the right. Those after it hold zero.
template <class Real, int Waves>
using Run = SiteOf<Real>[Waves][sites_per_thread];

/// A number for each site of a run.
template <class Real>
using PerSite = Real[sites_per_thread];

/// Passes the two ends of each run to the neighbouring threads, through shared memory. Each end has
/// several slots, which the exchanges use in turn, so that one barrier an exchange is enough.
template <class Value, int Waves, int Slots>
class EndExchange {
 public:
  struct alignas(Waves * sizeof(Value) >= 16 ? 16 : Waves * sizeof(Value)) Message {
    Value of[Waves];
  };

  __device__ EndExchange(void* area, const Place& place) {
    const auto thread = static_cast<int>(threadIdx.x);
    const auto nobody = static_cast<int>(blockDim.x);
    const int last = (place.window_size - 1) / sites_per_thread;
    const bool first_run = place.run == 0;
    const bool last_run = place.run == last;
    has_left = place.remaining > 0 && (place.ring || !first_run);
    has_right = place.remaining > 0 && (place.ring || !last_run);

    // An odd number of slots can lie side by side without two threads meeting in a bank. Their
    // offsets are then constants.
    constexpr int spacing = Slots % 2 == 1 ? Slots : 1;
    slot_size = Slots % 2 == 1 ? 1 : nobody + 1;
    auto* const firsts = static_cast<Message*>(area);
    Message* const lasts = firsts + Slots * (nobody + 1);
    own_first = firsts + spacing * thread;
    own_last = lasts + spacing * thread;
    before = lasts + spacing * (!has_left ? nobody : first_run ? thread + last : thread - 1);
    after = firsts + spacing * (!has_right ? nobody : last_run ? thread - last : thread + 1);
    // The first exchange's barrier comes before anyone reads these.
    if (thread < Slots) {
      firsts[spacing * nobody + thread * slot_size] = Message{};
      lasts[spacing * nobody + thread * slot_size] = Message{};
    }
  }

  bool has_left;
  bool has_right;
  int slot_size;  ///< slot k of each of these is element k * slot_size
  Message* own_first;
  Message* own_last;
  // The sites next to the run: zeros at a fixed end.
  const Message* before;
  const Message* after;
};

/// Registers cannot be indexed at run time. But tiles are cut at whole runs, so all short runs of a
/// launch have the same length, `tail`: one choice a stage, which never diverges, makes it a
/// constant. Without short runs it is a full run's length.
template <int Low = 1, int High = sites_per_thread, class AnyHopper, class Real, class AnyRun>
__device__ __forceinline__ void hop_with_tail(AnyHopper& hopper, int tail,
                                              const BasicHop<Real>& hop,
                                              const PerSite<Real>& epsilon, AnyRun& run) {
  if constexpr (Low == High) {
    hopper.template apply_with<Low>(hop, epsilon, run);
  } else {
    constexpr int middle = High == sites_per_thread ? High - 1 : (Low + High) / 2;
    if (tail > middle) return hop_with_tail<middle + 1, High>(hopper, tail, hop, epsilon, run);
    hop_with_tail<Low, middle>(hopper, tail, hop, epsilon, run);
  }
}

/// The hop of one split. An empty run is treated as a full run of zeros.
/// This one is for kicks and for shears, which both move q and p in turn.
template <class Real, Split Kind, int Waves>
class Hopper {
  static_assert(Kind == Split::kicks || Kind == Split::shears);

 public:
  __device__ Hopper(void* area, const FusedPlan& plan, const Place& place)
      : exchange_(area, place), tail_(plan.tail), short_(place.is_short()) {}

  __device__ __forceinline__ void apply(const BasicHop<Real>& hop, const PerSite<Real>& epsilon,
                                        Run<Real, Waves>& run) {
    hop_with_tail(*this, tail_, hop, epsilon, run);
  }

  template <int Tail>
  __device__ __forceinline__ void apply_with(const BasicHop<Real>& hop,
                                             const PerSite<Real>& epsilon, Run<Real, Waves>& run) {
    const Real* h = hop.c;
    const Real* const last = h + (Kind == Split::shears ? hop.band - 1 : 2);
    DDNLS_ROLLED
    do {
      const Pair pair = *reinterpret_cast<const Pair*>(h);
      kick<0, Tail>(pair.x, epsilon, run);
      kick<1, Tail>(pair.y, epsilon, run);
    } while ((h += 2) < last);
    if (Kind == Split::kicks || h == last) kick<2, Tail>(*h, epsilon, run);
  }

 private:
  struct alignas(2 * sizeof(Real)) Pair {
    Real x;
    Real y;
  };
  using Exchange = EndExchange<Real, Waves, kick_slots>;
  using Message = typename Exchange::Message;

  template <int Slot, int Tail>
  __device__ __forceinline__ void kick(Real h, const PerSite<Real>& epsilon,
                                       Run<Real, Waves>& run) {
    constexpr bool of_q = Slot != 1;
    const auto source = [&](int w, int i) -> Real& { return of_q ? run[w][i].p : run[w][i].q; };
    const auto message = [&](int i) {
      Message values;
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) values.of[w] = source(w, i);
      return values;
    };
    const bool cut = Tail < sites_per_thread && short_;
    exchange_.own_first[Slot] = message(0);
    exchange_.own_last[Slot] = message(sites_per_thread - 1);
    if (cut) exchange_.own_last[Slot] = message(Tail - 1);
    __syncthreads();
    const Message before = exchange_.before[Slot];
    const Message after = exchange_.after[Slot];

    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      if (cut) source(w, Tail % sites_per_thread) = after.of[w];
      DDNLS_UNROLL
      for (int i = 0; i < sites_per_thread; ++i) {
        if (cut && i == Tail + 1) continue;
        const Real left = i > 0 ? source(w, i - 1) : before.of[w];
        const Real right = i + 1 < sites_per_thread ? source(w, i + 1) : after.of[w];
        SiteOf<Real>& site = run[w][i];
        if constexpr (Kind == Split::kicks) {
          if (of_q) site.q = scalar::kick_q(site.q, left, right, h);
          if (!of_q) site.p = scalar::kick_p(site.p, left, right, h);
        } else {
          if (of_q) site.q = scalar::shear_q(site.q, epsilon[i], left, site.p, right, h);
          if (!of_q) site.p = scalar::shear_p(site.p, epsilon[i], left, site.q, right, h);
        }
      }
    }
  }

  Exchange exchange_;
  int tail_;
  bool short_;
};

template <class Real, int Waves>
class Hopper<Real, Split::bonds, Waves> {
  using Site = SiteOf<Real>;
  using Shears = scalar::ShearsOf<Real>;

 public:
  __device__ Hopper(void* area, const FusedPlan& plan, const Place& place)
      : exchange_(area, place),
        tail_(plan.tail),
        short_(place.is_short()),
        linked_(place.remaining - (exchange_.has_right ? 0 : 1)) {}

  __device__ __forceinline__ void apply(const BasicHop<Real>& hop, const PerSite<Real>& epsilon,
                                        Run<Real, Waves>& run) {
    hop_with_tail(*this, tail_, hop, epsilon, run);
  }

  /// Runs begin at even sites, so only O has bonds between threads. Both threads compute those.
  template <int Tail>
  __device__ __forceinline__ void apply_with(const BasicHop<Real>& hop,
                                             const PerSite<Real>& /*epsilon*/,
                                             Run<Real, Waves>& run) {
    const bool cut = Tail < sites_per_thread && short_;
    // A short run has a right neighbour only on a ring, and so only if its length is even.
    const bool ghost = Tail % 2 == 0 && cut;
    rotate_inner_bonds<0, Tail>({hop.c[0], hop.c[1]}, run, cut);

    const auto message = [&](int i) {
      Message values;
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) values.of[w] = run[w][i];
      return values;
    };
    exchange_.own_first[slot_] = message(0);
    exchange_.own_last[slot_] = message(sites_per_thread - 1);
    if (ghost) exchange_.own_last[slot_] = message(Tail - 1);
    __syncthreads();
    Message before = exchange_.before[slot_];
    Message after = exchange_.after[slot_];
    slot_ = exchange_.slot_size - slot_;

    const Shears odd{hop.c[2], hop.c[3]};
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      if (ghost) run[w][Tail % sites_per_thread] = after.of[w];
    }
    rotate_inner_bonds<1, Tail>(odd, run, Tail < sites_per_thread && linked_ < Tail);
    // A fixed end is a bond that turns by the angle 0.
    const Shears left = exchange_.has_left ? odd : Shears{0, 0};
    const Shears right = linked_ >= sites_per_thread ? odd : Shears{0, 0};
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      scalar::rotate_bond(before.of[w], run[w][0], left);
      scalar::rotate_bond(run[w][sites_per_thread - 1], after.of[w], right);
    }
    rotate_inner_bonds<0, Tail>({hop.c[4], hop.c[5]}, run, cut);
  }

 private:
  using Exchange = EndExchange<Site, Waves, bond_slots>;
  using Message = typename Exchange::Message;

  /// If `cut`, the bond that leads past a short run's last site, or past its ghost, is left out.
  template <int Parity, int Tail>
  __device__ __forceinline__ static void rotate_inner_bonds(const Shears& shears,
                                                            Run<Real, Waves>& run, bool cut) {
    DDNLS_UNROLL
    for (int i = Parity; i + 1 < sites_per_thread; i += 2) {
      if (cut && (i == Tail - 1 || (i == Tail && Parity == 0))) continue;
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) scalar::rotate_bond(run[w][i], run[w][i + 1], shears);
    }
  }

  Exchange exchange_;
  int slot_ = 0;
  int tail_;
  bool short_;
  int linked_;  ///< sites from the run's first on that have a bond to their right
};

/// The band is wider than a run, so the whole window passes through shared memory; see line_length.
template <int Waves>
class Hopper<double, Split::whole, Waves> {
  using Site = scalar::Site;

 public:
  __device__ Hopper(void* area, const FusedPlan& plan, const Place& place)
      : line_(static_cast<Cell*>(area) + place.window * line_length(plan.threads_per_window) +
              margin / sites_per_thread * (sites_per_thread + 1)),
        place_(place),
        threads_(plan.threads_per_window) {}

  __device__ __forceinline__ void apply(const Hop& hop, const PerSite<double>& /*epsilon*/,
                                        Run<double, Waves>& run) {
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      publish(run[w]);
      if (place_.remaining > 0) {
        if (hop.band <= 6) {
          convolve<6>(hop, run[w]);
        } else if (hop.band <= 9) {
          convolve<9>(hop, run[w]);
        } else {
          convolve<max_band>(hop, run[w]);
        }
      }
      __syncthreads();
    }
  }

 private:
  struct alignas(16) Cell {
    Site site;
  };
  static constexpr int margin = 2 * sites_per_thread;
  static_assert(max_band <= margin);

  /// Where a position from -margin on lies, relative to the start of a run.
  __device__ __forceinline__ static int cell(int position) {
    return position + (position + margin) / sites_per_thread - margin / sites_per_thread;
  }

  [[nodiscard]] __device__ __forceinline__ Cell* own() const {
    return line_ + place_.run * (sites_per_thread + 1);
  }

  __device__ __forceinline__ void publish(const Site (&sites)[sites_per_thread]) {
    DDNLS_UNROLL
    for (int i = 0; i < sites_per_thread; ++i) {
      if (i < place_.remaining) own()[i] = {sites[i]};
    }
    __syncthreads();
    const int size = place_.window_size;
    const int padding = (sites_per_thread - size % sites_per_thread) % sites_per_thread;
    for (int g = place_.run; size > 0 && g < 2 * max_band + padding; g += threads_) {
      const int position = g < max_band ? -1 - g : size + g - max_band;
      const Image<int> image = image_of(position, size, place_.ring);
      const Site site = line_[cell(image.site)].site;
      line_[cell(position)] = {{image.sign * site.q, image.sign * site.p}};
    }
    __syncthreads();
  }

  /// In two halves, which keeps the sites being read within the registers.
  template <int Band>
  __device__ __forceinline__ void convolve(const Hop& hop, Site (&sites)[sites_per_thread]) {
    constexpr int half = sites_per_thread / 2;
    const Cell* const cells = own();
    DDNLS_UNROLL
    for (int first = 0; first < sites_per_thread; first += half) {
      scalar::apply_band<half>(
          hop, Band,
          [&](int offset) {
            const Cell whole = cells[cell(first + offset)];
            return whole.site;
          },
          sites + first);
    }
    DDNLS_UNROLL
    for (int i = 0; i < sites_per_thread; ++i) {
      if (i >= place_.remaining) sites[i] = {0, 0};
    }
  }

  Cell* line_;
  Place place_;
  int threads_;
};

}  // namespace ddnls::gpu
