// The C++ text of a kernel. It is made from operations and numbers alone: no word of the user's reaches it.
//
// It calls no library: whatever is more than a machine instruction goes back to the interpreter's own function. So it
// needs no header on x86, compiles quickly, and has nothing that could round differently.
#pragma once

#include <string>

#include "engine/formula/tape.hpp"
#include "engine/kernel/program.hpp"

namespace regimap {

inline constexpr const char* kKernelSymbol = "regimap_kernel";

/// A NativeProgram for the vectors of `routines`.
std::string source_of(const Program& program, const Routines& routines);
/// A Tape::Native.
std::string source_of(const Tape& tape);

}  // namespace regimap
