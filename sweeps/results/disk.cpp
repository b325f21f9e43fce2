#include "sweeps/results/disk.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <system_error>

#include "engine/error.hpp"

namespace regimap {
namespace {

std::string host_name() {
  std::array<char, 65> name{};
  gethostname(name.data(), name.size() - 1);
  std::replace_if(
      name.begin(), name.end(), [](char letter) { return letter == '.' || letter == '/'; }, '_');
  return name.data();
}

/// A rename cannot cross file systems, so the file is first copied to the other.
void publish_by_copy(const std::string& temporary, const std::string& path) {
  const std::string copy = temporary_beside(path);
  try {
    std::filesystem::copy_file(temporary, copy);
    File(copy, O_RDWR).sync();
    std::filesystem::rename(copy, path);
  } catch (const std::system_error& error) {
    unlink(copy.c_str());
    throw std::system_error(error.code(), "cannot write " + path);
  }
  unlink(temporary.c_str());
}

}  // namespace

File::File(std::string path, int flags)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail("open");
}

File File::sharing(std::string path, int descriptor) {
  File file;
  file.path_ = std::move(path);
  file.descriptor_ = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
  if (file.descriptor_ < 0) file.fail("open");
  return file;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

void File::fail(const char* action) const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), fmt::format("cannot {} {}", action, path_));
}

std::uint64_t File::size() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) fail("read");
  return static_cast<std::uint64_t>(status.st_size);
}

std::size_t File::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  std::size_t done = 0;
  while (done < bytes.size()) {
    const ssize_t count = pread(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (count == 0) break;
    if (count < 0 && errno != EINTR) fail("read");
    if (count > 0) done += static_cast<std::size_t>(count);
  }
  return done;
}

void File::write(std::uint64_t offset, std::span<const std::byte> bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (count < 0 && errno != EINTR) fail("write");
    if (count > 0) done += static_cast<std::size_t>(count);
  }
}

void File::sync() const {
  // Some network file systems have no sync, and say so.
  if (fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOSYS && errno != ENOTSUP) fail("write");
}

bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::string parent_folder(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "." : path.substr(0, std::max<std::size_t>(slash, 1));
}

std::string follow_links(const std::string& path) {
  constexpr int kMostLinks = 40;  // as in Linux, which then reports a loop
  std::filesystem::path place = path;
  std::error_code not_a_link;
  for (int links = 0; links < kMostLinks; ++links) {
    const std::filesystem::path target = std::filesystem::read_symlink(place, not_a_link);
    if (not_a_link) break;
    place = place.parent_path() / target;
  }
  return place;
}

std::string parts_folder(const std::string& output) {
  const std::string target = follow_links(output);
  return (target == output || exists(output + ".parts") ? output : target) + ".parts";
}

std::string temporary_beside(const std::string& path) {
  return parent_folder(follow_links(path)) + "/.regimap." + unique_name();
}

std::vector<std::string> list_folder(const std::string& path) {
  std::vector<std::string> names;
  DIR* folder = opendir(path.c_str());
  if (folder == nullptr) return names;
  while (const dirent* entry = readdir(folder))
    if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
  closedir(folder);
  std::sort(names.begin(), names.end());
  return names;
}

void sync_folder(const std::string& path) {
  const int folder = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

void check_writable(const std::string& path) {
  if (path.empty()) throw InputError("the name of the output is empty");
  struct stat status {};
  if (stat(path.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) throw InputError({path}, "is a folder; the output needs the name of a file");
    if (!S_ISREG(status.st_mode)) throw InputError({path}, "is not an ordinary file, so it cannot be the output");
  } else if (errno != ENOENT) {
    throw InputError({path}, fmt::format("cannot be written: {}", std::strerror(errno)));
  }
  const std::string folder = parent_folder(follow_links(path));
  if (access(folder.c_str(), W_OK | X_OK) != 0)
    throw InputError({path}, fmt::format("cannot write in the folder {}: {}", folder, std::strerror(errno)));
}

void publish(const std::string& temporary, const std::string& path) {
  File(temporary, O_RDWR).sync();
  const std::string target = follow_links(path);
  if (rename(temporary.c_str(), target.c_str()) != 0) {
    if (errno != EXDEV) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
    publish_by_copy(temporary, target);
  }
  sync_folder(parent_folder(target));
}

void touch(const std::string& path) { utimensat(AT_FDCWD, path.c_str(), nullptr, 0); }

double seconds_untouched(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? std::difftime(std::time(nullptr), status.st_mtime) : 0;
}

std::string unique_name() {
  // Containers may share both a host name and a process number.
  std::uint32_t random = 0;
  if (getentropy(&random, sizeof random) != 0) random = static_cast<std::uint32_t>(clock() ^ time(nullptr));
  return fmt::format("{}.{}.{:08x}", host_name(), getpid(), random);
}

bool owner_has_ended(const std::string& name) {
  const std::string host = host_name() + ".";
  if (!name.starts_with(host)) return false;
  const int process = std::atoi(name.c_str() + host.size());
  return process > 0 && kill(process, 0) != 0 && errno == ESRCH;
}

}  // namespace regimap
