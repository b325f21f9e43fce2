// The test that compiled code passes before it is used: the interpreter's bits, on seeded random numbers.
#pragma once

#include "engine/formula/tape.hpp"
#include "engine/kernel/program.hpp"

namespace regimap {

bool agrees(const Program& program, NativeProgram native, const Routines& routines);
bool agrees(const Tape& tape, Tape::Native native);

}  // namespace regimap
