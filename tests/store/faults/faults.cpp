// Preloaded into regimap, this makes the file system fail at a chosen moment, so that tests need no timing.
//   FAULT_AT=N       the Nth call that changes a file fails; a write fails half-way
//   FAULT_IN=TEXT    counts only the calls on files whose path contains TEXT
//   FAULT_SIGNAL=S   the failure is signal number S; without it, the disk is full from then on
//   LOCK_ERROR=E     every flock fails with errno E
//   SYNC_ERROR=E     the first fsync of a result fails with errno E, and later ones do not, as on Linux
//   OVERTAKE_AT=N    the script ./overtake runs before the Nth call that looks for a result or its saved work
#include <dirent.h>
#include <dlfcn.h>
#include <sys/types.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

namespace {

int setting(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? 0 : std::atoi(value);
}

template <class Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

bool fault_is_due(const char* path) {
  static std::atomic<int> calls = 0;
  const char* wanted = std::getenv("FAULT_IN");
  const int at = setting("FAULT_AT");
  if (at == 0 || std::strstr(path, wanted != nullptr ? wanted : ".h5") == nullptr) return false;
  const int call = ++calls;
  return call == at || (call > at && setting("FAULT_SIGNAL") == 0);
}

std::string path_of(int descriptor) {
  std::array<char, 4096> link{}, path{};
  std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", descriptor);
  return realpath(link.data(), path.data()) != nullptr ? path.data() : "";
}

bool fault_is_due(int descriptor) { return fault_is_due(path_of(descriptor).c_str()); }

/// Sends the signal, if that is the fault. Otherwise the disk is full.
bool disk_is_full() {
  if (const int signal = setting("FAULT_SIGNAL")) return std::raise(signal) != 0;
  errno = ENOSPC;
  return true;
}

void let_overtake(const char* path) {
  static std::atomic<int> calls = 0;
  if (std::strstr(path, ".h5") == nullptr || ++calls != setting("OVERTAKE_AT")) return;
  if (std::system("OVERTAKE_AT=0 sh overtake") != 0) std::abort();
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" {

ssize_t pwrite(int descriptor, const void* bytes, size_t size, off_t offset) {
  auto* const write = original<decltype(pwrite)>("pwrite");
  if (fault_is_due(descriptor)) {
    write(descriptor, bytes, size / 2, offset);
    if (disk_is_full()) return -1;
  }
  return write(descriptor, bytes, size, offset);
}

ssize_t pwrite64(int descriptor, const void* bytes, size_t size, off64_t offset) {
  return pwrite(descriptor, bytes, size, offset);
}

int fsync(int descriptor) {
  static std::atomic<bool> reported = false;
  if (setting("SYNC_ERROR") != 0 && path_of(descriptor).ends_with(".draft") && !reported.exchange(true)) {
    errno = setting("SYNC_ERROR");
    return -1;
  }
  return fault_is_due(descriptor) && disk_is_full() ? -1 : original<decltype(fsync)>("fsync")(descriptor);
}

int rename(const char* from, const char* to) noexcept {
  return fault_is_due(to) && disk_is_full() ? -1 : original<decltype(rename)>("rename")(from, to);
}

int unlink(const char* path) noexcept {
  if (fault_is_due(path)) disk_is_full();  // which does not keep a file from being removed
  return original<decltype(unlink)>("unlink")(path);
}

int open(const char* path, int flags, mode_t mode) {
  let_overtake(path);
  return original<decltype(open)>("open")(path, flags, mode);
}

DIR* opendir(const char* path) {
  let_overtake(path);
  return original<decltype(opendir)>("opendir")(path);
}

int access(const char* path, int mode) noexcept {
  let_overtake(path);
  return original<decltype(access)>("access")(path, mode);
}

int flock(int descriptor, int operation) noexcept {
  errno = setting("LOCK_ERROR");
  return errno != 0 ? -1 : original<decltype(flock)>("flock")(descriptor, operation);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
