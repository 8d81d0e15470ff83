#pragma once

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <type_traits>

namespace ddnls::mpi {

/// One direction of the link to another rank. `channel(a, b, c)` sends or receives plain values,
/// vectors and strings, so one function can describe a message for both ends. MPI's default error
/// handler ends the job on any failure.
template <bool Sending>
class Channel {
 public:
  explicit Channel(int rank) : rank_(rank) {}

  template <class... Values>
  void operator()(Values&&... values) const {
    (pass(values), ...);
  }

 private:
  template <class T>
  void pass(T& value) const {
    if constexpr (std::is_trivially_copyable_v<T>) {
      pass_bytes(&value, sizeof value);
    } else {
      std::size_t size = value.size();
      pass(size);
      if constexpr (!Sending) value.resize(size);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        pass_bytes(value.data(), size * sizeof(value[0]));
      } else {
        for (auto& element : value) pass(element);
      }
    }
  }

  void pass_bytes(std::conditional_t<Sending, const void*, void*> data, std::size_t size) const {
    constexpr std::size_t longest = std::size_t{1} << 30U;  // counts are int
    for (std::size_t done = 0; done < size; done += longest) {
      const auto count = static_cast<int>(std::min(longest, size - done));
      if constexpr (Sending) {
        MPI_Send(static_cast<const char*>(data) + done, count, MPI_BYTE, rank_, 0, MPI_COMM_WORLD);
      } else {
        await_message();
        MPI_Recv(static_cast<char*>(data) + done, count, MPI_BYTE, rank_, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
      }
    }
  }

  /// MPI_Recv spins, which would take a core from ranks that still have work.
  void await_message() const {
    int arrived = 0;
    for (int tries = 0;; ++tries) {
      MPI_Iprobe(rank_, 0, MPI_COMM_WORLD, &arrived, MPI_STATUS_IGNORE);
      if (arrived != 0) return;
      if (tries > 1000) std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }

  int rank_;
};

using SendTo = Channel<true>;
using ReceiveFrom = Channel<false>;

}  // namespace ddnls::mpi
