// The system's C++ compiler. No shell sees its name or its arguments.
#pragma once

#include <atomic>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

namespace regimap {

/// No compiled code can be had; the message says why.
class NoKernel : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Compiler {
 public:
  /// The one that REGIMAP_CXX or else CXX names, or else the first of c++, g++ and clang++ on the path. `target` names
  /// the instruction set. Throws NoKernel.
  explicit Compiler(const std::vector<std::string>& target);

  /// Differs between compilers, between their versions and between flags.
  const std::string& identity() const { return identity_; }
  /// Returns false as soon as `*cancel` is true. No process outlives the call, or this program. Throws NoKernel.
  bool build(const std::filesystem::path& source, const std::filesystem::path& library,
             const std::atomic<bool>* cancel) const;

 private:
  std::vector<std::string> command_;
  std::string identity_;
};

}  // namespace regimap
