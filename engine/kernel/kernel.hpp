// A system's Taylor steps, for the widest vectors of this CPU. Any number of threads may use it.
#pragma once

#include <map>
#include <mutex>

#include "engine/kernel/accelerator.hpp"
#include "engine/kernel/expansion.hpp"

namespace regimap {

class Kernel {
 public:
  Kernel(const System& system, double tolerance, Compiling policy);

  /// Built when it is first asked for. It stays where it is.
  const Expansion& expansion(std::size_t motion, TangentNeed tangents) const;
  const Routines& routines() const { return *target_.routines; }
  Accelerator& accelerator() const { return accelerator_; }
  std::string description() const;

 private:
  const System& system_;
  const InstructionSet& target_;
  int order_;
  mutable Accelerator accelerator_;
  mutable std::mutex mutex_;
  mutable std::map<std::pair<std::size_t, TangentNeed>, Expansion> expansions_;
};

}  // namespace regimap
