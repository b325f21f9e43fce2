#include "engine/kernel/cache.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <optional>
#include <sstream>

#include "engine/kernel/source.hpp"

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

/// Many systems give each user a group of their own, and make new folders writable by it.
bool is_own_group(gid_t id) {
  std::array<char, 4096> user_text, group_text;
  passwd user{}, *found_user = nullptr;
  group members{}, *found_group = nullptr;
  getpwuid_r(geteuid(), &user, user_text.data(), user_text.size(), &found_user);
  getgrgid_r(id, &members, group_text.data(), group_text.size(), &found_group);
  return found_user != nullptr && found_group != nullptr && user.pw_gid == id && members.gr_mem[0] == nullptr &&
         std::string_view(user.pw_name) == members.gr_name;
}

/// Whether nobody but this user and root can change the file, or rename what the folder holds.
bool is_private(const fs::path& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) != 0 || S_ISLNK(status.st_mode)) return false;
  if (status.st_uid != geteuid() && status.st_uid != 0) return false;
  if (S_ISDIR(status.st_mode) && (status.st_mode & S_ISVTX) != 0) return true;
  return (status.st_mode & S_IWOTH) == 0 && ((status.st_mode & S_IWGRP) == 0 || is_own_group(status.st_gid));
}

/// `folder` without links. Throws NoKernel if another user could put something else at that path.
fs::path trusted(const fs::path& folder) {
  std::error_code error;
  fs::path real = fs::canonical(folder, error), walked;
  if (error) throw NoKernel(fmt::format("{} cannot be used: {}", folder.string(), error.message()));
  for (const fs::path& part : real)
    if (!is_private(walked /= part)) throw NoKernel(fmt::format("another user can write to {}", walked.string()));
  return real;
}

/// A library ends with a digest of itself, because loading one that a power cut has truncated would crash.
void* open_if_whole(const fs::path& path) {
  if (!is_private(path)) return nullptr;
  const std::string bytes = contents(path);
  if (bytes.size() <= kDigestSize || !bytes.ends_with(digest({bytes.data(), bytes.size() - kDigestSize})))
    return nullptr;
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  return handle != nullptr ? dlsym(handle, kKernelSymbol) : nullptr;
}

void* open_new(const fs::path& path) {
  if (void* const function = open_if_whole(path)) return function;
  const char* const cause = dlerror();
  throw NoKernel(fmt::format("{} cannot be loaded: {}", path.string(), cause != nullptr ? cause : "it is damaged"));
}

fs::path cache_folder() {
  for (const auto& [name, below] :
       {std::pair("REGIMAP_CACHE", ""), {"XDG_CACHE_HOME", "regimap"}, {"HOME", ".cache/regimap"}})
    if (const char* const value = std::getenv(name); value != nullptr && *value != 0)
      return fs::absolute(value) / below;
  return {};
}

/// Makes whatever is missing of `folder`, for this user alone.
void create_private(const fs::path& folder) {
  fs::path walked;
  for (const fs::path& part : folder) mkdir((walked /= part).c_str(), S_IRWXU);
}

/// A private folder that goes away with its contents.
class Workshop {
 public:
  explicit Workshop(const fs::path& parent) {
    std::string name = trusted(parent) / "regimap-build-XXXXXX";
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

  /// The library, or nothing if cancelled.
  fs::path build(const Compiler& compiler, const std::string& source, const std::atomic<bool>* cancel) const {
    fs::path library = path_ / "kernel.so";
    append(path_ / "kernel.cpp", source);
    if (!compiler.build(path_ / "kernel.cpp", library, cancel)) return {};
    append(library, digest(contents(library)));
    chmod(library.c_str(), S_IRWXU);
    return library;
  }

 private:
  fs::path path_;
};

}  // namespace

KernelCache::KernelCache(Compiler compiler) : compiler_(std::move(compiler)), folder_(cache_folder()) {}

fs::path KernelCache::name_of(const std::string& source) const {
  return fmt::format("{}-{}.so", digest(source), digest(compiler_.identity()));
}

void* KernelCache::find(const std::string& source) const {
  try {
    return folder_.empty() ? nullptr : open_if_whole(trusted(folder_) / name_of(source));
  } catch (const NoKernel&) {
    return nullptr;
  }
}

void* KernelCache::build(const std::string& source, const std::atomic<bool>* cancel) const {
  std::optional<Workshop> workshop;
  std::error_code error;
  try {
    if (folder_.empty()) throw NoKernel("there is no home folder");
    create_private(folder_);
    workshop.emplace(folder_);
  } catch (const NoKernel& trouble) {
    std::call_once(warned_, [&] {
      spdlog::warn("the kernel is not cached ({}); set REGIMAP_CACHE to a folder of your own", trouble.what());
    });
    const fs::path temporary = fs::temp_directory_path(error);
    const Workshop elsewhere(error ? "/tmp" : temporary);
    const fs::path built = elsewhere.build(compiler_, source, cancel);
    return built.empty() ? nullptr : open_new(built);
  }
  const fs::path built = workshop->build(compiler_, source, cancel);
  if (built.empty()) return nullptr;
  // Renaming needs no lock: processes that race each publish a whole, equal library.
  const fs::path entry = built.parent_path().parent_path() / name_of(source);
  fs::rename(built, entry, error);
  return open_new(error ? built : entry);
}

}  // namespace regimap
