// A tape that costs nothing until an orbit needs it.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "engine/formula/tape.hpp"

namespace regimap {

/// Jacobians and jets of a large model take long to work out, and many runs never use them. Safe in many threads.
class LazyTape {
 public:
  LazyTape() = default;
  explicit LazyTape(std::function<Tape()> build) : parts_(std::make_unique<Parts>()) {
    parts_->build = std::move(build);
  }

  operator const Tape&() const { return get(); }
  const Tape& get() const {
    if (!parts_->built.load(std::memory_order_acquire)) [[unlikely]] {
      std::call_once(parts_->once, [this] { parts_->tape = parts_->build(); });
      parts_->built.store(true, std::memory_order_release);
    }
    return parts_->tape;
  }

  void operator()(const double* inputs, double* outputs) const { get()(inputs, outputs); }
  const std::vector<std::uint32_t>& outputs() const { return get().outputs(); }

 private:
  struct Parts {
    std::atomic<bool> built = false;
    std::once_flag once;
    std::function<Tape()> build;
    Tape tape;
  };
  std::unique_ptr<Parts> parts_;
};

}  // namespace regimap
