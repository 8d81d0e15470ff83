// Device memory is one mapping, closed to the host, whose gaps AddressSanitizer guards.

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <map>
#include <string_view>

#include "emulator/emulator.hpp"

namespace emulator {
namespace {

constexpr std::size_t arena_bytes = std::size_t{4} << 30U;
constexpr std::size_t alignment = 256;  // as cudaMalloc's
constexpr std::size_t gap = 4096;

struct Arena {
  char* start = static_cast<char*>(
      mmap(nullptr, arena_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  std::size_t used = 0;
  std::map<const char*, std::size_t> live;
  int accesses = 0;
};

Arena& arena() {
  static Arena instance;
  return instance;
}

}  // namespace

DeviceAccess::DeviceAccess() {
  if (arena().accesses++ == 0) mprotect(arena().start, arena_bytes, PROT_READ | PROT_WRITE);
}

DeviceAccess::~DeviceAccess() {
  if (--arena().accesses == 0) mprotect(arena().start, arena_bytes, PROT_NONE);
}

void poison(void* memory, std::size_t bytes) {
  constexpr std::uint32_t pattern = 0x7ff7a5a5;
  auto* const words = static_cast<std::uint32_t*>(memory);
  std::fill_n(words, bytes / sizeof pattern, pattern);
}

void* allocate(std::size_t bytes) {
  Arena& a = arena();
  const std::size_t taken = gap + (bytes + alignment - 1) / alignment * alignment;
  if (bytes_in_use() + bytes > machine().memory || a.used + taken + gap > arena_bytes)
    return nullptr;
  char* const memory = a.start + a.used + gap;
  ASAN_POISON_MEMORY_REGION(a.start + a.used, taken + gap);
  ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
  a.used += taken;
  a.live[memory] = bytes;
  // Only cuBLAS's workspace is this large, and nothing here reads it.
  if (bytes < std::size_t{32} << 20U) {
    const DeviceAccess access;
    poison(memory, bytes);
  }
  return memory;
}

bool release(void* pointer) {
  Arena& a = arena();
  const auto allocation = a.live.extract(static_cast<const char*>(pointer));
  if (allocation.empty()) return false;
  ASAN_POISON_MEMORY_REGION(pointer, allocation.mapped());
  if (a.live.empty()) a.used = 0;
  return true;
}

std::size_t bytes_in_use() {
  std::size_t total = 0;
  for (const auto& [start, bytes] : arena().live) total += bytes;
  return total;
}

bool on_device(const void* pointer, std::size_t bytes) {
  const auto* const begin = static_cast<const char*>(pointer);
  auto allocation = arena().live.upper_bound(begin);
  if (allocation == arena().live.begin()) return false;
  --allocation;
  return static_cast<std::size_t>(begin - allocation->first) + bytes <= allocation->second;
}

bool on_host(const void* pointer) {
  // Heaps and stacks lie high; below, a word is a count, and above, a double.
  const auto address = reinterpret_cast<std::uintptr_t>(pointer);
  if (address < std::uintptr_t{1} << 40U || address >= std::uintptr_t{1} << 48U) return false;
  if (address - reinterpret_cast<std::uintptr_t>(arena().start) < arena_bytes) return false;
  char name[64];
  void* start = nullptr;
  std::size_t size = 0;
  const std::string_view kind =
      __asan_locate_address(const_cast<void*>(pointer), name, sizeof name, &start, &size);
  return (kind == "heap" || kind == "stack" || kind == "global") &&
         address - reinterpret_cast<std::uintptr_t>(start) < size;
}

}  // namespace emulator
