// What is built ahead for each instruction set, and the plain data that it works from.
//
// The sources in this folder are compiled with different flags, so they instantiate nothing of the standard library.
#pragma once

#include "engine/formula/graph.hpp"
#include "engine/kernel/runtime/block.hpp"
#include "engine/orbit/scrutiny.hpp"

namespace regimap {

template <class Item>
struct List {
  const Item* items = nullptr;
  int size = 0;

  [[gnu::always_inline]] const Item* begin() const { return items; }
  [[gnu::always_inline]] const Item* end() const { return items + size; }
};

/// Two rows to multiply.
struct Factors {
  int left, right;
};

/// Sets the row `out`. Without terms, it applies `op` to the rows a, b and c; Op::input copies a. With terms, it adds
/// up that many of the program's products from number a on, in order and with one rounding each where the instruction
/// set can, and then multiplies by row b unless that is negative.
struct Instruction {
  Op op = Op::input;
  int terms = 0;
  int out = 0, a = 0, b = 0, c = 0;
};

/// Applies an Op to three vectors, and leaves the result in the first.
using VectorFunction = void (*)(int op, double* operands);
/// A compiled program, for the one vector of each row that starts at `column`.
using NativeProgram = void (*)(double* column, VectorFunction function);

/// A program in both of its forms, which give the same bits. `native` may be null.
struct Code {
  List<Instruction> instructions;
  const Factors* products = nullptr;
  NativeProgram native = nullptr;
};

/// How a state's working coordinate is to be read.
enum class Coordinate : unsigned char { plain, accumulator, floored, logarithm, logit };

struct StatePlan {
  Coordinate coordinate = Coordinate::plain;
  bool has_exponential_series = false;  ///< `expand` leaves it in Rows::exponential
};

/// The steps of one motion.
struct Plan {
  Rows rows;
  Code expand;             ///< the series of the states and the guards
  Code vary;               ///< then, those of one tangent
  List<int> exponentials;  ///< states whose exponential `expand` expects in Rows::exponential
  List<int> controlled;    ///< the series that limit the error
  List<int> watched;       ///< those that can end a step
  const StatePlan* states = nullptr;
  bool reads_time = false;
};

struct Block {
  double* numbers = nullptr;
  int stride = 1;   ///< the vectors in a row: 1 or kVectorsPerRow
  int vectors = 1;  ///< how many of them are in use
  int tangents = 0;
  Scrutiny scrutiny = Scrutiny::none;
  int most_steps = 1;  ///< in one call
};

struct Stopped {
  unsigned long long lanes = 0;  ///< one bit each
  int steps = 0;
};

struct Routines {
  int width;   ///< lanes in a vector
  bool fused;  ///< a product is added with one rounding
  /// Steps until a lane stops, or the block has taken its most steps.
  Stopped (*step)(const Plan& plan, const Block& block);
  void (*run)(const Code& code, const Block& block);
};

const Routines& baseline_routines();  ///< SSE2 or NEON
const Routines& avx2_routines();
const Routines& avx512_routines();

}  // namespace regimap
