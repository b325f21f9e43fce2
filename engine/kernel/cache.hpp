// Compiled kernels, kept between runs in a folder that many processes and kinds of CPU may share, but no two users.
#pragma once

#include <mutex>

#include "engine/kernel/compiler.hpp"

namespace regimap {

/// Functions stay loaded until the program ends, since tapes and their copies may keep them for as long.
class KernelCache {
 public:
  /// In the folder that REGIMAP_CACHE names, or else below XDG_CACHE_HOME or ~/.cache.
  explicit KernelCache(Compiler compiler);

  /// The function that `source` defines, or null unless it is in the cache, whole, and this user's alone.
  void* find(const std::string& source) const;
  /// Compiles it and adds it to the cache, if that can be used. Null if cancelled. Throws NoKernel.
  void* build(const std::string& source, const std::atomic<bool>* cancel) const;

 private:
  std::filesystem::path name_of(const std::string& source) const;

  Compiler compiler_;
  std::filesystem::path folder_;
  mutable std::once_flag warned_;
};

}  // namespace regimap
