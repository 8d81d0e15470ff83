#pragma once

// The hopping flows on the run of sites that a thread holds in registers. Every thread of a block
// must call them, since they contain barriers.

#include <cuda_runtime.h>

#include "cuda/fused_plan.hpp"
#include "model/scalar_arithmetic.hpp"

namespace ddnls::gpu {

using scalar::Shears;
using scalar::Site;

/// A thread's place in its window.
struct Place {
  int window;  ///< within the block
  int run;     ///< within the window
  int window_size;
  int count;  ///< of its sites: fewer than 8 in a window's last run, 0 after it
  bool ring;  ///< whether the window closes on itself
};

/// The orbit and, if there are two waves, the deviation. Places past `count` hold zero.
template <int Waves>
using Run = Site[Waves][sites_per_thread];

/// Passes the two ends of each run to the neighbouring threads, through shared memory. It writes to
/// two areas in turn, so that one barrier an exchange is enough.
template <class Value, int Waves>
class EndExchange {
 public:
  struct alignas(Waves * sizeof(Value) >= 16 ? 16 : 8) Message {
    Value of[Waves];
  };

  __device__ EndExchange(void* area, const Place& place) {
    const auto thread = static_cast<int>(threadIdx.x);
    const auto nobody = static_cast<int>(blockDim.x);
    const int last = (place.window_size - 1) / sites_per_thread;
    const bool first_run = place.run == 0;
    const bool last_run = place.run == last;
    has_left = place.count > 0 && (place.ring || !first_run);
    has_right = place.count > 0 && (place.ring || !last_run);

    auto* const firsts = static_cast<Message*>(area);
    Message* const lasts = firsts + nobody + 1;
    area_size_ = 2 * (nobody + 1);
    own_first_ = firsts + thread;
    own_last_ = lasts + thread;
    left_ = lasts + (!has_left ? nobody : first_run ? thread + last : thread - 1);
    right_ = firsts + (!has_right ? nobody : last_run ? thread - last : thread + 1);
    // The first exchange's barrier comes before anyone reads these.
    if (thread < 4) firsts[thread * (nobody + 1) + nobody] = Message{};
  }

  /// Sends this run's ends, and replaces them by the sites next to them: zeros at a fixed end.
  __device__ __forceinline__ void swap(Message& first, Message& last) {
    own_first_[turn_] = first;
    own_last_[turn_] = last;
    __syncthreads();
    first = left_[turn_];
    last = right_[turn_];
    turn_ = area_size_ - turn_;
  }

  bool has_left;
  bool has_right;

 private:
  Message* own_first_;
  Message* own_last_;
  const Message* left_;
  const Message* right_;
  int area_size_;
  int turn_ = 0;
};

/// Registers cannot be indexed at run time, so the last site of a short run is found by selection.
__device__ __forceinline__ Site last_site(const Site (&sites)[sites_per_thread], int count) {
  Site last = sites[0];
  DDNLS_UNROLL
  for (int i = 1; i < sites_per_thread; ++i) {
    last = {i < count ? sites[i].q : last.q, i < count ? sites[i].p : last.p};
  }
  return last;
}

/// The hop of one split. Unless Ragged, every run is full or empty, and an empty one is treated as
/// a full run of zeros.
template <Split Kind, int Waves, bool Ragged>
class Hopper;

template <int Waves, bool Ragged>
class Hopper<Split::kicks, Waves, Ragged> {
 public:
  __device__ Hopper(void* area, const FusedPlan& /*plan*/, const Place& place)
      : exchange_(area, place), count_(place.count) {}

  __device__ __forceinline__ void apply(const Hop& hop, Run<Waves>& run) {
    kick<true>(hop.c[0], run);
    kick<false>(hop.c[1], run);
    kick<true>(hop.c[2], run);
  }

 private:
  template <bool KickQ>
  __device__ __forceinline__ void kick(double h, Run<Waves>& run) {
    const int count = Ragged ? count_ : sites_per_thread;
    const auto source = [](const Site& site) { return KickQ ? site.p : site.q; };
    typename EndExchange<double, Waves>::Message before;
    typename EndExchange<double, Waves>::Message after;
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      before.of[w] = source(run[w][0]);
      after.of[w] = source(last_site(run[w], count));
    }
    exchange_.swap(before, after);
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      DDNLS_UNROLL
      for (int i = 0; i < sites_per_thread; ++i) {
        const double left = i > 0 ? source(run[w][i - 1]) : before.of[w];
        const bool inner = i + 1 < count;
        const double right = inner ? source(run[w][(i + 1) % sites_per_thread]) : after.of[w];
        Site& site = run[w][i];
        if (i < count && KickQ) site.q = scalar::kick_q(site.q, left, right, h);
        if (i < count && !KickQ) site.p = scalar::kick_p(site.p, left, right, h);
      }
    }
  }

  EndExchange<double, Waves> exchange_;
  int count_;
};

template <int Waves, bool Ragged>
class Hopper<Split::bonds, Waves, Ragged> {
 public:
  __device__ Hopper(void* area, const FusedPlan& /*plan*/, const Place& place)
      : exchange_(area, place), count_(place.count) {}

  /// Runs begin at even sites, so only O has bonds between threads. Both threads compute those.
  __device__ __forceinline__ void apply(const Hop& hop, Run<Waves>& run) {
    const int count = Ragged ? count_ : sites_per_thread;
    rotate_inner_bonds<0>({hop.c[0], hop.c[1]}, run, count);

    typename EndExchange<Site, Waves>::Message before;
    typename EndExchange<Site, Waves>::Message after;
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      before.of[w] = run[w][0];
      after.of[w] = last_site(run[w], count);
    }
    exchange_.swap(before, after);

    const Shears odd{hop.c[2], hop.c[3]};
    rotate_inner_bonds<1>(odd, run, count);
    // A fixed end is a bond that turns by the angle 0.
    const Shears left = exchange_.has_left ? odd : Shears{0, 0};
    const Shears right = exchange_.has_right ? odd : Shears{0, 0};
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      scalar::rotate_bond(before.of[w], run[w][0], left);
      Site last = last_site(run[w], count);
      scalar::rotate_bond(last, after.of[w], right);
      DDNLS_UNROLL
      for (int i = 1; i < sites_per_thread; i += 2) {
        Site& site = run[w][i];
        site = {i + 1 == count ? last.q : site.q, i + 1 == count ? last.p : site.p};
      }
    }
    rotate_inner_bonds<0>({hop.c[4], hop.c[5]}, run, count);
  }

 private:
  template <int Parity>
  __device__ __forceinline__ static void rotate_inner_bonds(const Shears& shears, Run<Waves>& run,
                                                            int count) {
    DDNLS_UNROLL
    for (int i = Parity; i + 1 < sites_per_thread; i += 2) {
      const Shears bond = i + 1 < count ? shears : Shears{0, 0};
      DDNLS_UNROLL
      for (int w = 0; w < Waves; ++w) scalar::rotate_bond(run[w][i], run[w][i + 1], bond);
    }
  }

  EndExchange<Site, Waves> exchange_;
  int count_;
};

/// The band is wider than a run, so the whole window passes through shared memory; see line_length.
template <int Waves, bool Ragged>
class Hopper<Split::whole, Waves, Ragged> {
 public:
  __device__ Hopper(void* area, const FusedPlan& plan, const Place& place)
      : line_(static_cast<Cell*>(area) + place.window * line_length(plan.threads_per_window) +
              margin / sites_per_thread * (sites_per_thread + 1)),
        place_(place),
        threads_(plan.threads_per_window) {}

  __device__ __forceinline__ void apply(const Hop& hop, Run<Waves>& run) {
    DDNLS_UNROLL
    for (int w = 0; w < Waves; ++w) {
      publish(run[w]);
      if (place_.count > 0) {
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
      if (i < place_.count) own()[i] = {sites[i]};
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
      if (i >= place_.count) sites[i] = {0, 0};
    }
  }

  Cell* line_;
  Place place_;
  int threads_;
};

}  // namespace ddnls::gpu
