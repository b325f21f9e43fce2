// The place where compiled code takes over from an interpreter, even while other threads are interpreting.
#pragma once

#include <atomic>
#include <cstdint>

namespace regimap {

/// The code gives the interpreter's bits, so attaching it changes nothing but the speed: hence all is const.
template <class Function>
class NativeSlot {
 public:
  /// How far the search for compiled code has come.
  enum Progress : std::uint8_t { kUntried, kNotCached, kSettled };

  NativeSlot() = default;
  NativeSlot(const NativeSlot& other) noexcept : code_(other.code()) {}
  NativeSlot& operator=(const NativeSlot& other) noexcept {  // NOLINT(bugprone-unhandled-self-assignment)
    code_ = other.code();
    runs_ = 0;
    progress_ = kUntried;
    return *this;
  }

  /// Null until it is attached.
  Function code() const { return code_.load(std::memory_order_acquire); }
  void attach(Function function) const { code_.store(function, std::memory_order_release); }

  /// Adds to the interpreted runs, and returns their number. Threads may lose each other's counts, which is harmless.
  std::int64_t count(std::int64_t runs) const {
    runs += runs_.load(std::memory_order_relaxed);
    runs_.store(runs, std::memory_order_relaxed);
    return runs;
  }

  Progress progress() const { return progress_.load(std::memory_order_relaxed); }
  bool settled() const { return progress() == kSettled; }
  /// Whether this thread is the one that moved it on.
  bool move_on(Progress from, Progress to) const { return progress_.compare_exchange_strong(from, to); }

 private:
  mutable std::atomic<Function> code_ = nullptr;
  mutable std::atomic<std::int64_t> runs_ = 0;
  mutable std::atomic<Progress> progress_ = kUntried;
};

}  // namespace regimap
