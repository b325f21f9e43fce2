// A system's compiled Taylor steps, for the widest vectors of this CPU.
#pragma once

#include <mutex>

#include "engine/kernel/cache.hpp"
#include "engine/kernel/expansion.hpp"
#include "engine/orbit/ordinary.hpp"

namespace regimap {

class Kernel {
 public:
  struct Variant {
    StepFunction step = nullptr;
    Tape::Native load = nullptr;  ///< from an orbit's inputs to the constant rows of its column
    int row_count = 0;
  };

  /// Applies an Update to the numbers of a vector of orbits, which need not all be different.
  using UpdateFunction = void (*)(double* const* orbits);

  /// Also attaches compiled code to the system's tapes, so it must outlive their use. Throws NoKernel.
  Kernel(System& system, double tolerance, bool ordinary);

  /// A model with very many surfaces has its sliding motions compiled here, when an orbit first needs one.
  const Variant& variant(std::size_t motion) const;
  /// As ordinary_updates(), if `ordinary` was asked for and they are small enough to compile; else empty.
  const std::vector<UpdateFunction>& updates() const { return updates_; }
  const Rows& rows() const { return expansions_[0].rows; }
  int width() const { return width_; }
  int lanes() const { return width_ * vectors_; }
  std::string description() const;

 private:
  void compile(std::size_t first, std::size_t count, std::span<const Update> updates = {}) const;

  System& system_;
  Compiler compiler_;
  std::vector<Expansion> expansions_;
  std::vector<std::string> flags_;
  std::string_view instruction_set_;
  int width_ = 0, vectors_ = 0;
  mutable std::mutex mutex_;
  mutable std::vector<Library> libraries_;
  mutable std::vector<Variant> variants_;
  mutable std::vector<UpdateFunction> updates_;
};

}  // namespace regimap
