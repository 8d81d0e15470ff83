#pragma once

// The hopping flows on the run of sites that a thread holds in registers. Every thread of a block
// must call them, since they contain barriers.

#include <cuda_runtime.h>

#include "arithmetic/scalar_arithmetic.hpp"
#include "cuda/fused_plan.hpp"

namespace ddnls::gpu {

using scalar::SiteOf;

/// A thread's place in its segment.
struct Place {
  int segment;  ///< within the block
  int run;      ///< within the segment
  int segment_size;
  int remaining;  ///< sites from the run's first to the segment's end; not positive past the end
  bool ring;      ///< whether the segment closes on itself

  /// Whether this is a segment's last run, and not a full one.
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

/// What a run has of its lattice. Site i lies between the bonds i and i + 1.
template <class Real>
struct Disorder {
  PerSite<Real> epsilon;
  Real bonds[sites_per_thread + 1];  ///< only for the hops that use them
  PerSite<Real> factor;              ///< of beta, only in its build
};

/// In place of a constant length of the short runs.
inline constexpr int any_tail = 0;

template <Split Kind, Build Which>
inline constexpr int slots = slots_of(Kind, Which);
template <int Slots>
inline constexpr int cell_messages = cell_size(Slots);

/// Passes the two ends of each run to the neighbouring threads, through shared memory. Each end has
/// several slots, which the exchanges use in turn, so that one barrier an exchange is enough. With
/// room for only one slot, an exchange begins with a second barrier.
template <class Value, int Waves, int Slots>
class EndExchange {
 public:
  struct alignas(Waves * sizeof(Value) >= 16 ? 16 : Waves * sizeof(Value)) Message {
    Value of[Waves];
  };

  __device__ EndExchange(void* area, const Place& place) {
    const auto thread = static_cast<int>(threadIdx.x);
    const auto nobody = static_cast<int>(blockDim.x);
    const int last = (place.segment_size - 1) / sites_per_thread;
    const bool first_run = place.run == 0;
    const bool last_run = place.run == last;
    has_left = place.remaining > 0 && (place.ring || !first_run);
    has_right = place.remaining > 0 && (place.ring || !last_run);

    auto* const cells = static_cast<Message*>(area);
    constexpr int cell = cell_messages<Slots>;
    own_first = cells + cell * thread;
    before = cells + cell * (!has_left ? nobody : first_run ? thread + last : thread - 1) + Slots;
    after = cells + cell * (!has_right ? nobody : last_run ? thread - last : thread + 1);
    // The first exchange's barrier comes before anyone reads these.
    if (thread < 2 * Slots) cells[cell * nobody + thread] = Message{};
  }

  /// Sends message(i) of the run's last place, or if it is `cut` short, of its last site.
  template <class MakeMessage>
  __device__ __forceinline__ void send_last(int slot, bool cut, int tail,
                                            const MakeMessage& message) {
    own_first[Slots + slot] = message(sites_per_thread - 1);
    if (!cut) return;
    // From a test of i == tail - 1 the compiler would make an index, and move the run to memory.
    Message last = message(0);
    DDNLS_UNROLL
    for (int i = 1; i + 1 < sites_per_thread; ++i) {
      if (i < tail) last = message(i);
    }
    own_first[Slots + slot] = last;
  }

  bool has_left;
  bool has_right;
  // Each points to the slots of one end.
  Message* own_first;
  // The sites next to the run: zeros at a fixed end.
  const Message* before;
  const Message* after;
};

/// Registers cannot be indexed at run time. But tiles are cut at whole runs, so all short runs of a
/// block have the same length, `tail`: one choice a stage, which never diverges, makes it a
/// constant. Without short runs it is a full run's length. The rarer kernels are compiled for that
/// alone, and else ask each site.
template <bool Rare, int Low = 1, int High = sites_per_thread, class AnyHopper, class... Arguments>
__device__ __forceinline__ void hop_with_tail(AnyHopper& hopper, int tail,
                                              Arguments&... arguments) {
  if constexpr (Low == High) {
    hopper.template apply_with<Low>(Low, arguments...);
  } else if constexpr (Rare && High < sites_per_thread) {
    hopper.template apply_with<any_tail>(tail, arguments...);
  } else {
    constexpr int middle = High == sites_per_thread ? High - 1 : (Low + High) / 2;
    if (tail > middle) return hop_with_tail<Rare, middle + 1, High>(hopper, tail, arguments...);
    hop_with_tail<Rare, Low, middle>(hopper, tail, arguments...);
  }
}

/// The hop of one split. An empty run is treated as a full run of zeros.
/// This one is for kicks and for shears, which both move q and p in turn.
template <class Real, Split Kind, int Waves, Build Which>
class Hopper {
  static_assert(Kind == Split::kicks || Kind == Split::shears);
  static constexpr bool bonds = has_feature<Which, Feature::bonds>;
  static constexpr bool large = Which == Build::large;

 public:
  __device__ Hopper(void* area, const FusedPlan& /*plan*/, const Place& place)
      : exchange_(area, place), short_(place.is_short()) {}

  __device__ __forceinline__ void apply(const FusedStage<Real>& stage,
                                        const Disorder<Real>& disorder, Run<Real, Waves>& run) {
    hop_with_tail<has_feature<Which, Feature::bonds>>(*this, stage.tail, stage.hop, disorder, run);
  }

  template <int Tail>
  __device__ __forceinline__ void apply_with(int tail, const BasicHop<Real>& hop,
                                             const Disorder<Real>& disorder,
                                             Run<Real, Waves>& run) {
    const Real* h = hop.c;
    const Real* const last = h + (Kind == Split::shears ? hop.band - 1 : 2);
    DDNLS_ROLLED
    do {
      const Pair pair = *reinterpret_cast<const Pair*>(h);
      kick<0, Tail>(tail, pair.x, disorder, run);
      kick<1, Tail>(tail, pair.y, disorder, run);
    } while ((h += 2) < last);
    if (Kind == Split::kicks || h == last) kick<2, Tail>(tail, *h, disorder, run);
  }

 private:
  struct alignas(2 * sizeof(Real)) Pair {
    Real x;
    Real y;
  };
  using Exchange = EndExchange<Real, Waves, slots<Kind, Which>>;
  using Message = typename Exchange::Message;

  template <int Slot, int Tail>
  __device__ __forceinline__ void kick(int tail, Real h, const Disorder<Real>& disorder,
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
    constexpr int slot = large ? 0 : Slot;  // NOLINT(bugprone-branch-clone): Slot may be 0
    if (large) __syncthreads();
    exchange_.own_first[slot] = message(0);
    exchange_.send_last(slot, cut, tail, message);
    __syncthreads();
    const Message before = exchange_.before[slot];
    const Message after = exchange_.after[slot];

    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      DDNLS_UNROLL
      for (int i = 1; i < sites_per_thread; ++i)
        source(w, i) = cut && i == tail ? after.of[w] : source(w, i);
      DDNLS_UNROLL
      for (int i = 0; i < sites_per_thread; ++i) {
        if (cut && i == tail + 1) continue;
        const Real left = i > 0 ? source(w, i - 1) : before.of[w];
        const Real right = i + 1 < sites_per_thread ? source(w, i + 1) : after.of[w];
        SiteOf<Real>& site = run[w][i];
        const Real epsilon = disorder.epsilon[i];
        if constexpr (bonds) {
          Real pull =
              scalar::add_bonds(Real{0}, disorder.bonds[i], left, disorder.bonds[i + 1], right);
          if (Kind == Split::shears) pull = scalar::neg_mul_add(epsilon, source(w, i), pull);
          if (of_q) site.q = scalar::neg_mul_add(h, pull, site.q);
          if (!of_q) site.p = scalar::mul_add(h, pull, site.p);
        } else if constexpr (Kind == Split::kicks) {
          if (of_q) site.q = scalar::kick_q(site.q, left, right, h);
          if (!of_q) site.p = scalar::kick_p(site.p, left, right, h);
        } else {
          if (of_q) site.q = scalar::shear_q(site.q, epsilon, left, site.p, right, h);
          if (!of_q) site.p = scalar::shear_p(site.p, epsilon, left, site.q, right, h);
        }
      }
    }
  }

  Exchange exchange_;
  bool short_;
};

template <class Real, int Waves, Build Which>
class Hopper<Real, Split::even_odd, Waves, Which> {
  static constexpr bool large = Which == Build::large;
  using Site = SiteOf<Real>;
  using Shears = scalar::ShearsOf<Real>;

 public:
  __device__ Hopper(void* area, const FusedPlan& /*plan*/, const Place& place)
      : exchange_(area, place), short_(place.is_short()) {}

  __device__ __forceinline__ void apply(const FusedStage<Real>& stage,
                                        const Disorder<Real>& /*disorder*/, Run<Real, Waves>& run) {
    hop_with_tail<has_feature<Which, Feature::bonds>>(*this, stage.tail, stage, run);
  }

  /// Runs begin at even sites, so only O has bonds between threads. Both threads compute those.
  template <int Tail>
  __device__ __forceinline__ void apply_with(int tail, const FusedStage<Real>& stage,
                                             Run<Real, Waves>& run) {
    const BasicHop<Real>& hop = stage.hop;
    const int slot = large ? 0 : stage.slot;
    const bool cut = Tail < sites_per_thread && short_;
    // A short run has a right neighbour only on a ring, and so only if its length is even.
    const bool ghost = tail % 2 == 0 && cut;
    rotate_inner_bonds<0>({hop.c[0], hop.c[1]}, run, cut, tail);

    const auto message = [&](int i) {
      Message values;
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) values.of[w] = run[w][i];
      return values;
    };
    if (large) __syncthreads();
    exchange_.own_first[slot] = message(0);
    exchange_.send_last(slot, ghost, tail, message);
    __syncthreads();
    Message before = exchange_.before[slot];
    Message after = exchange_.after[slot];

    const Shears odd{hop.c[2], hop.c[3]};
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      DDNLS_UNROLL
      for (int i = 2; i < sites_per_thread; i += 2) {
        Site& site = run[w][i];
        const bool takes = ghost && i == tail;
        site = {takes ? after.of[w].q : site.q, takes ? after.of[w].p : site.p};
      }
    }
    rotate_inner_bonds<1>(odd, run, Tail < sites_per_thread && short_ && !exchange_.has_right,
                          tail);
    // A fixed end is a bond that turns by the angle 0.
    const Shears left = exchange_.has_left ? odd : Shears{0, 0};
    const Shears right = exchange_.has_right && !short_ ? odd : Shears{0, 0};
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      scalar::rotate_bond(before.of[w], run[w][0], left);
      scalar::rotate_bond(run[w][sites_per_thread - 1], after.of[w], right);
    }
    rotate_inner_bonds<0>({hop.c[4], hop.c[5]}, run, cut, tail);
  }

 private:
  using Exchange = EndExchange<Site, Waves, slots<Split::even_odd, Which>>;
  using Message = typename Exchange::Message;

  /// If `cut`, the bond that leads past a short run's last site, or past its ghost, is left out.
  template <int Parity>
  __device__ __forceinline__ static void rotate_inner_bonds(const Shears& shears,
                                                            Run<Real, Waves>& run, bool cut,
                                                            int tail) {
    DDNLS_UNROLL
    for (int i = Parity; i + 1 < sites_per_thread; i += 2) {
      if (cut && (i == tail - 1 || (i == tail && Parity == 0))) continue;
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) scalar::rotate_bond(run[w][i], run[w][i + 1], shears);
    }
  }

  Exchange exchange_;
  bool short_;
};

/// The band is wider than a run, so the whole segment passes through shared memory; see
/// line_length.
template <int Waves, Build Which>
class Hopper<double, Split::whole, Waves, Which> {
  using Site = scalar::Site;

 public:
  __device__ Hopper(void* area, const FusedPlan& plan, const Place& place)
      : line_(static_cast<Cell*>(area) + place.segment * line_length(plan.threads_per_segment) +
              margin / sites_per_thread * (sites_per_thread + 1)),
        place_(place),
        threads_(plan.threads_per_segment) {}

  __device__ __forceinline__ void apply(const FusedStage<double>& stage,
                                        const Disorder<double>& /*disorder*/,
                                        Run<double, Waves>& run) {
    const Hop& hop = stage.hop;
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
    const int size = place_.segment_size;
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
