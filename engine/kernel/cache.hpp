// Compiled kernels, kept between runs in a folder that many processes and kinds of CPU may share.
#pragma once

#include <memory>

#include "engine/kernel/compiler.hpp"

namespace regimap {

/// A handle from dlopen.
using Library = std::shared_ptr<void>;

/// Compiles `source` unless the cache has it. `flags` must spell out the instruction set. Throws NoKernel.
Library load_cached(const Compiler& compiler, const std::string& source, const std::vector<std::string>& flags);

}  // namespace regimap
