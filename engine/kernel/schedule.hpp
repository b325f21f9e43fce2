// The order in which a tape's instructions are written into a kernel.
#pragma once

#include "engine/formula/tape.hpp"

namespace regimap {

/// Positions on the tape, each operation as soon as its operands allow. The terms of a high Taylor coefficient then
/// fill the waits between low ones, which a processor cannot see far enough ahead to do, and fewer registers spill.
std::vector<std::uint32_t> earliest_first(const Tape& tape);

}  // namespace regimap
