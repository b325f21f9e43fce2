// A tape evaluated for many sets of inputs at once, one in each SIMD lane.
#pragma once

#include "engine/formula/tape.hpp"
#include "engine/kernel/program.hpp"

namespace regimap {

/// No column depends on another. Its exp, sin and cos are the stepper's, so the last bit may differ from the tape's
/// own. Safe to call from many threads.
class LaneTape {
 public:
  explicit LaneTape(const Tape& tape);

  /// Input k of column c is `in[k * columns + c]`, and likewise for the outputs.
  void operator()(const double* in, double* out, int columns) const;
  /// Reads the inputs from each of `arrays`, and writes output k back to its entry `targets[k]`.
  void update(std::span<double* const> arrays, std::span<const std::size_t> targets) const;
  /// As many columns as this cost little more than one.
  int lanes() const { return program_.stride * routines_->width; }

 private:
  template <class Read, class Write>
  void evaluate(int columns, const Read& read, const Write& write) const;

  const Routines* routines_;
  std::vector<std::uint32_t> inputs_;  ///< those that are in the first rows; the outputs follow
  std::size_t outputs_;
  Program program_;
};

}  // namespace regimap
