// Straight-line arithmetic on the rows of a block: the one form that is both interpreted and compiled.
#pragma once

#include <algorithm>
#include <vector>

#include "engine/formula/native.hpp"
#include "engine/kernel/runtime/routines.hpp"

namespace regimap {

/// A row that the interpreter expects to hold a number.
struct Literal {
  int row;
  double value;
};

struct Program {
  std::vector<Instruction> instructions;
  std::vector<Factors> products;
  std::vector<Literal> literals;
  /// Rows from here on hold nothing that is needed afterwards, so compiled code leaves them alone.
  int first_temporary = 0;
  int row_count = 0;
  int stride = 1;  ///< of the blocks that it runs on
  NativeSlot<NativeProgram> native;

  Code code() const {
    return {{instructions.data(), static_cast<int>(instructions.size())}, products.data(), native.code()};
  }
  /// In instructions and terms.
  std::size_t size() const { return instructions.size() + products.size(); }
};

/// The rows of a block, aligned for the widest vectors and zero at first.
class BlockMemory {
 public:
  void reserve(int rows, int lanes) {
    lanes_ = lanes;
    lines_.resize(std::max(lines_.size(), static_cast<std::size_t>(rows) * lanes / kPerLine + 1));
  }
  bool empty() const { return lines_.empty(); }
  double* row(int index) {
    return reinterpret_cast<double*>(lines_.data()) + static_cast<std::ptrdiff_t>(index) * lanes_;
  }
  void write_literals(const Program& program) {
    for (const Literal& literal : program.literals) std::fill_n(row(literal.row), lanes_, literal.value);
  }

 private:
  static constexpr int kPerLine = 8;
  struct alignas(64) CacheLine {
    double numbers[kPerLine];
  };

  std::vector<CacheLine> lines_;
  int lanes_ = 0;
};

}  // namespace regimap
