// Memory that a thread reuses from cell to cell. A cell takes about a microsecond, in which malloc would show.
#pragma once

#include <array>
#include <cstddef>
#include <new>
#include <utility>

namespace regimap::recycled {

inline constexpr std::size_t kGrain = 64, kShelves = 128;

struct Link {
  Link* next;
};

/// Free blocks by size. It has no destructor, so that using it takes no test of whether it is initialised.
inline constinit thread_local std::array<Link*, kShelves> shelves{};

[[gnu::noinline]] inline void* allocate(std::size_t bytes) {
  struct Cleaner {
    ~Cleaner() {
      for (Link*& first : shelves)
        while (first != nullptr) ::operator delete(std::exchange(first, first->next));
    }
  };
  thread_local const Cleaner cleaner;
  return ::operator new((bytes / kGrain + 1) * kGrain);
}

inline void* take(std::size_t bytes) {
  const std::size_t shelf = bytes / kGrain;
  if (shelf >= kShelves || shelves[shelf] == nullptr) return allocate(bytes);
  return std::exchange(shelves[shelf], shelves[shelf]->next);
}

inline void give_back(void* memory, std::size_t bytes) {
  const std::size_t shelf = bytes / kGrain;
  if (shelf >= kShelves) return ::operator delete(memory);
  shelves[shelf] = new (memory) Link{shelves[shelf]};
}

}  // namespace regimap::recycled
