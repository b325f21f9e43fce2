// Runs the built program as a user would, in a folder that is removed afterwards.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace regimap::test {

std::filesystem::path source_dir();
std::filesystem::path program_path();
std::string read_file(const std::filesystem::path& path);

/// For a shell line. The system's packages serve the system's Python, which need not be the first on the path.
inline const std::string kPythonWithXarray =
    "$(python3 -c 'import xarray' 2>/dev/null && echo python3 || echo /usr/bin/python3)";

struct Finished {
  int status = 0;
  std::string out, err;
};

class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path write(const std::string& name, std::string_view text) const;
  /// Runs a shell line in this folder, with the built `regimap` first on PATH.
  Finished shell(const std::string& line) const;

 private:
  std::filesystem::path path_;
};

}  // namespace regimap::test
