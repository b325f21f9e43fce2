// A system's compiled Taylor steps, for the widest vectors of this CPU.
#pragma once

#include "engine/kernel/cache.hpp"
#include "engine/kernel/expansion.hpp"

namespace regimap {

class Kernel {
 public:
  struct Variant {
    StepFunction step = nullptr;
    Tape::Native load = nullptr;  ///< from an orbit's inputs to the constant rows of its column
    int row_count = 0;
  };

  /// Also attaches compiled code to the system's tapes, so it must outlive their use. Throws NoKernel.
  Kernel(System& system, double tolerance);

  const Variant& variant(std::size_t motion) const { return variants_[motion]; }
  const Rows& rows() const { return rows_; }
  int width() const { return width_; }
  int lanes() const { return width_ * vectors_; }
  std::string description() const;

 private:
  Library library_;
  std::vector<Variant> variants_;
  Rows rows_;
  std::string_view instruction_set_;
  int width_ = 0, vectors_ = 0, operations_ = 0;
};

}  // namespace regimap
