// The system's C++ compiler, run without a shell.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

namespace regimap {

/// No kernel can be had; the message says why.
class NoKernel : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Compiler {
 public:
  /// The one that REGIMAP_CXX or else CXX names, or else the first of c++, g++ and clang++ on the path.
  Compiler();

  /// Differs between compilers and between their versions.
  const std::string& identity() const { return identity_; }
  void build(const std::filesystem::path& source, const std::filesystem::path& library,
             const std::vector<std::string>& flags) const;

 private:
  std::vector<std::string> command_;
  std::string identity_;
};

}  // namespace regimap
