#include "engine/kernel/cache.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>

namespace regimap {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kDigestSize = 16;
std::string digest(std::string_view text) { return fmt::format("{:016x}", std::hash<std::string_view>()(text)); }

std::string contents(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(text).str();
}

void append(const fs::path& path, std::string_view text) {
  std::ofstream file(path, std::ios::binary | std::ios::app);
  file << text;
  file.close();
  if (file.fail()) throw NoKernel(fmt::format("{} cannot be written", path.string()));
}

/// A library ends with a digest of itself, because loading one that a power cut has truncated would crash.
Library open_if_whole(const fs::path& path) {
  const std::string bytes = contents(path);
  if (bytes.size() <= kDigestSize || !bytes.ends_with(digest({bytes.data(), bytes.size() - kDigestSize}))) return {};
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  return handle != nullptr ? Library(handle, dlclose) : Library();
}

fs::path cache_folder() {
  for (const auto& [name, below] :
       {std::pair("REGIMAP_CACHE", ""), {"XDG_CACHE_HOME", "regimap"}, {"HOME", ".cache/regimap"}})
    if (const char* const value = std::getenv(name); value != nullptr && *value != 0)
      return fs::absolute(value) / below;
  return {};
}

/// A private folder that goes away with its contents.
class Workshop {
 public:
  explicit Workshop(const fs::path& parent) {
    std::error_code ignored;
    fs::create_directories(parent, ignored);
    std::string name = parent / "regimap-build-XXXXXX";
    if (mkdtemp(name.data()) == nullptr)
      throw NoKernel(fmt::format("{} cannot be written: {}", parent.string(), std::strerror(errno)));
    path_ = name;
  }
  Workshop(const Workshop&) = delete;
  Workshop& operator=(const Workshop&) = delete;
  ~Workshop() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  fs::path build(const Compiler& compiler, const std::string& source, const std::vector<std::string>& flags) const {
    fs::path library = path_ / "kernel.so";
    append(path_ / "kernel.cpp", source);
    compiler.build(path_ / "kernel.cpp", library, flags);
    append(library, digest(contents(library)));
    return library;
  }

 private:
  fs::path path_;
};

Library open_new(const fs::path& path) {
  if (Library library = open_if_whole(path)) return library;
  const char* const cause = dlerror();
  throw NoKernel(fmt::format("{} cannot be loaded: {}", path.string(), cause != nullptr ? cause : "it is damaged"));
}

}  // namespace

Library load_cached(const Compiler& compiler, const std::string& source, const std::vector<std::string>& flags) {
  const fs::path folder = cache_folder();
  const fs::path entry = folder / fmt::format("{}-{}.so", digest(source),
                                              digest(fmt::format("{}{}", compiler.identity(), fmt::join(flags, " "))));
  if (Library library = folder.empty() ? Library() : open_if_whole(entry)) return library;

  spdlog::info("compiling the model's kernel; later runs will find it in the cache");
  std::string trouble = "there is no home folder";
  try {
    if (!folder.empty()) {
      // Renaming needs no lock: processes that race each publish a whole, equal library.
      const Workshop workshop(folder);
      const fs::path built = workshop.build(compiler, source, flags);
      std::error_code error;
      fs::rename(built, entry, error);
      return open_new(error ? built : entry);
    }
  } catch (const NoKernel& error) {
    trouble = error.what();
  }
  std::error_code error;
  const fs::path temporary = fs::temp_directory_path(error);
  const Workshop workshop(error ? "/tmp" : temporary);
  Library library = open_new(workshop.build(compiler, source, flags));
  spdlog::warn("the kernel is not cached ({}); set REGIMAP_CACHE to a folder of your own", trouble);
  return library;
}

}  // namespace regimap
