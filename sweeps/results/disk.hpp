// Files that survive a kill or a power cut. A failed call throws std::system_error, naming the file.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace regimap {

class File {
 public:
  /// `flags` are those of open(2).
  File(std::string path, int flags);
  /// A second handle on what `descriptor` has open, whatever has the name `path` by now.
  static File sharing(std::string path, int descriptor);
  File(File&& other) noexcept : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}
  File& operator=(File&&) = delete;
  ~File();

  const std::string& path() const { return path_; }
  int descriptor() const { return descriptor_; }
  std::uint64_t size() const;
  /// Returns how many bytes it read, which is fewer than asked for only at the end of the file.
  std::size_t read(std::uint64_t offset, std::span<std::byte> bytes) const;
  void write(std::uint64_t offset, std::span<const std::byte> bytes) const;
  void sync() const;

 private:
  File() = default;
  [[noreturn]] void fail(const char* action) const;

  std::string path_;
  int descriptor_ = -1;
};

bool exists(const std::string& path);
std::string parent_folder(const std::string& path);
/// Where `path` leads if it is a symbolic link, even to a file that is not there yet; otherwise `path`.
std::string follow_links(const std::string& path);
/// The folder for the unfinished work of an output: beside the file that it will be, unless it was begun beside a link.
std::string parts_folder(const std::string& output);
/// A name for a file that is to become `path`, on the same file system.
std::string temporary_beside(const std::string& path);
/// The names in a folder, sorted; none if there is no such folder.
std::vector<std::string> list_folder(const std::string& path);
/// Makes the folder's list of names durable, where the file system can.
void sync_folder(const std::string& path);

/// Throws an InputError that says why, unless an ordinary file can be put at `path`.
void check_writable(const std::string& path);
/// Syncs a finished file and renames it. If `path` is a symbolic link, the link stays and its target is replaced.
void publish(const std::string& temporary, const std::string& path);

/// Sets the time at which a file was last changed to now, if it can.
void touch(const std::string& path);
/// The seconds since then; 0 if there is no such file.
double seconds_untouched(const std::string& path);

/// "HOST.PID.RANDOM", which no other process on a shared file system will choose.
std::string unique_name();
/// True if `name` starts with a unique_name() of a process of this host that has ended.
bool owner_has_ended(const std::string& name);

}  // namespace regimap
