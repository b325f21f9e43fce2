#pragma once

#include <stdexcept>
#include <string>

namespace regimap {

/// Where a piece of input was written. Line 0 means the file as a whole.
struct Origin {
  std::string file;
  int line = 0;
};

/// A fault that the user can mend by changing a file or a command; the program exits with status 2.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& cause) : std::runtime_error(cause) {}
  InputError(const Origin& origin, const std::string& cause)
      : std::runtime_error(origin.file + (origin.line > 0 ? ":" + std::to_string(origin.line) : "") + ": " + cause) {}
};

}  // namespace regimap
