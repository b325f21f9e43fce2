// The C++ text of a kernel. It is made from operations and numbers alone: no word of the user's reaches it.
#pragma once

#include <string>

#include "engine/kernel/expansion.hpp"
#include "engine/orbit/ordinary.hpp"

namespace regimap {

/// Exports `step_K` and `load_K` for expansion K, `tape_K` for tape K, and `update_K` for update K.
std::string kernel_source(const System& system, std::span<const Expansion> expansions, std::span<Tape* const> tapes,
                          std::span<const Update> updates, int vectors);

}  // namespace regimap
