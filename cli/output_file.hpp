// A file that appears whole or not at all.
#pragma once

#include <fcntl.h>

#include <cstdio>
#include <string_view>

#include "sweeps/results/disk.hpp"

namespace regimap {

class OutputFile {
 public:
  /// An unwritable place is an InputError.
  explicit OutputFile(const std::string& path) : path_(path), file_(temporary_for(path), O_WRONLY | O_CREAT | O_EXCL) {}
  ~OutputFile() { std::remove(file_.path().c_str()); }
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view text) {
    file_.write(size_, std::as_bytes(std::span(text)));
    size_ += text.size();
  }
  /// Gives the file its name, replacing any file of that name.
  void commit() const { publish(file_.path(), path_); }

 private:
  static std::string temporary_for(const std::string& path) {
    check_writable(path);
    return temporary_beside(path);
  }

  std::string path_;
  File file_;
  std::uint64_t size_ = 0;
};

}  // namespace regimap
