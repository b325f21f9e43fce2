// The widest vectors that this processor has and the user allows.
#pragma once

#include <string>
#include <vector>

#include "engine/kernel/runtime/routines.hpp"

namespace regimap {

struct InstructionSet {
  std::string name;
  const Routines* routines = nullptr;
  /// For a compiler. They name features instead of the processor, so processors that share them share a cache.
  std::vector<std::string> flags;
};

/// Those that this processor can run, the widest first.
std::vector<InstructionSet> available_instruction_sets();

/// The widest of them that REGIMAP_SIMD allows. Throws InputError if that names none.
const InstructionSet& instruction_set();

}  // namespace regimap
