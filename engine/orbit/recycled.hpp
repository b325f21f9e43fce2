// Memory that a thread reuses from cell to cell. A cell takes about a microsecond, in which malloc would show.
#pragma once

#include <array>
#include <cstddef>
#include <new>

namespace regimap::recycled {

class Shelves {
 public:
  static constexpr std::size_t kGrain = 64, kCount = 128;

  Shelves() = default;
  Shelves(const Shelves&) = delete;
  Shelves& operator=(const Shelves&) = delete;
  ~Shelves() {
    for (std::size_t shelf = 0; shelf < kCount; ++shelf)
      while (first_[shelf] != nullptr) ::operator delete(take(shelf));
  }

  void* take(std::size_t shelf) {
    Link* const link = first_[shelf];
    if (link == nullptr) return ::operator new((shelf + 1) * kGrain);
    first_[shelf] = link->next;
    return link;
  }
  void put(void* memory, std::size_t shelf) { first_[shelf] = new (memory) Link{first_[shelf]}; }

 private:
  struct Link {
    Link* next;
  };
  std::array<Link*, kCount> first_{};
};

inline Shelves& shelves() {
  thread_local Shelves own;
  return own;
}

inline void* take(std::size_t bytes) {
  return bytes / Shelves::kGrain < Shelves::kCount ? shelves().take(bytes / Shelves::kGrain) : ::operator new(bytes);
}

inline void give_back(void* memory, std::size_t bytes) {
  bytes / Shelves::kGrain < Shelves::kCount ? shelves().put(memory, bytes / Shelves::kGrain)
                                            : ::operator delete(memory);
}

}  // namespace regimap::recycled
