// The C++ text of a kernel. It is made from operations and numbers alone: no word of the user's reaches it.
#pragma once

#include <string>

#include "engine/kernel/expansion.hpp"

namespace regimap {

/// Exports `step_K` and `load_K` for expansion K, and `tape_K` for tape K.
std::string kernel_source(const System& system, std::span<const Expansion> expansions, std::span<Tape* const> tapes,
                          int vectors);

}  // namespace regimap
