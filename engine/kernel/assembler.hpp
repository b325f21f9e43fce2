// Turns formulas into programs, each value being worked out at the earliest stage that can know it.
#pragma once

#include "engine/formula/series.hpp"
#include "engine/formula/tape.hpp"
#include "engine/kernel/program.hpp"

namespace regimap {

/// How often a value changes.
enum class Stage : std::uint8_t { event, step, tangent };

struct Assembly {
  /// From the graph's inputs that have no row to the rows from `first_constant` on. Branches have become weights here,
  /// so they cost nothing in a step.
  Tape constants;
  int first_constant = 0;
  Program step, tangent;  ///< the second reads what the first has left
};

class Assembler {
 public:
  /// `graph` is its own to extend, and has no inputs from kFirstSum on.
  explicit Assembler(Graph& graph) : graph_(graph) {}

  /// The value of `node` will be in `row`. Call it before any user of the node is given.
  void place(Expr node, int row, Stage stage);
  /// As Series::AddUp. The sum stays out of the graph, where a new input stands for it.
  Expr add_up(std::span<const Product> products, Expr scale);
  /// Has the program of `stage` write `value` to `row`, which must not be one that was placed.
  void store(Expr value, int row, Stage stage);

  Stage stage_of(Expr node);

  /// Uses the rows from `first_free` on as it needs them.
  Assembly finish(int first_free);
  /// After finish(), whether a node that was placed is read.
  bool reads(Expr node) const { return nodes_[node.id].last_user != kUnused; }

 private:
  static constexpr std::size_t kFirstSum = std::size_t{1} << 40U;
  static constexpr std::uint32_t kUnused = 0, kKept = ~0U;

  struct Sum {
    std::size_t first, count;  ///< of `factors_`, two for each product
    std::uint32_t scale;
  };
  struct Node {
    Stage stage = Stage::event;
    bool placed = false;
    int row = -1;
    std::uint32_t last_user = kUnused;  ///< kKept if it outlasts its program
  };
  struct Store {
    std::uint32_t node;
    int row;
    Stage stage;
  };

  const Sum* sum_of(Expr node) const;
  template <class Visit>
  void for_operands(Expr node, const Visit& visit) const;
  void find_last_users();
  int give_lasting_rows(Assembly& assembly, int row);
  void write(Stage stage, Program& program);
  Instruction instruction_for(Expr node, Program& program) const;

  Graph& graph_;
  std::vector<Node> nodes_;  ///< by id
  std::vector<Sum> sums_;
  std::vector<std::uint32_t> factors_;
  std::vector<Store> stores_;
};

}  // namespace regimap
