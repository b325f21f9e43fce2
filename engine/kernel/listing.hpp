// The body of a kernel: statements that each define one value of the type T.
#pragma once

#include <string>

#include "engine/kernel/schedule.hpp"

namespace regimap {

/// A value is known by its place in the listing.
class Listing {
 public:
  using Operands = std::array<int, 3>;

  /// A number, or a load from an array whose name is one letter.
  int leaf(std::string text);
  /// `form` has {0}, {1} and {2} for the operands.
  int operation(std::string form, Operands operands, int latency);
  /// `place` is in such an array too. It must not be one that a leaf loads.
  void store(int value, std::string place);

  /// Keeps at most `registers` values in variables. The others go to memory and come back, the one that is needed last
  /// going first (Belady's rule): compilers do that far worse for code as long and as straight as this.
  std::string text(int registers) const;

 private:
  class Writer;
  struct Line {
    std::string form;
    Operands operands;
    std::vector<std::string> stores = {};
  };

  std::vector<Line> lines_;
  std::vector<Operation> operations_;
};

}  // namespace regimap
