#include "engine/kernel/assembler.hpp"

#include <algorithm>

namespace regimap {

const Assembler::Sum* Assembler::sum_of(Expr node) const {
  return node.op() == Op::input && node.input() >= kFirstSum ? &sums_[node.input() - kFirstSum] : nullptr;
}

template <class Visit>
void Assembler::for_operands(Expr node, const Visit& visit) const {
  for (int i = 0; i < arity(node.op()); ++i) visit(node.operand(i).id);
  const Sum* const sum = sum_of(node);
  if (sum == nullptr) return;
  for (const std::uint32_t factor : std::span(factors_).subspan(sum->first, sum->count)) visit(factor);
  if (!Expr{&graph_, sum->scale}.is(1)) visit(sum->scale);
}

Stage Assembler::stage_of(Expr node) {
  while (nodes_.size() <= node.id) {
    Stage stage = Stage::event;
    for_operands({&graph_, static_cast<std::uint32_t>(nodes_.size())},
                 [&](std::uint32_t operand) { stage = std::max(stage, nodes_[operand].stage); });
    nodes_.push_back({stage});
  }
  return nodes_[node.id].stage;
}

void Assembler::place(Expr node, int row, Stage stage) {
  stage_of(node);
  nodes_[node.id] = {stage, true, row};
}

Expr Assembler::add_up(std::span<const Product> products, Expr scale) {
  const auto moves = [&](const Product& product) {
    return stage_of(product.left) != Stage::event || stage_of(product.right) != Stage::event;
  };
  if (std::ranges::none_of(products, moves)) return chain_of_products(products, scale);
  sums_.push_back({factors_.size(), 2 * products.size(), scale.id});
  for (const auto& [left, right] : products) factors_.insert(factors_.end(), {left.id, right.id});
  return graph_.input(kFirstSum + sums_.size() - 1);
}

void Assembler::store(Expr value, int row, Stage stage) { stores_.push_back({value.id, row, stage}); }

void Assembler::find_last_users() {
  for (const Store& store : stores_) nodes_[store.node].last_user = kKept;
  for (auto id = static_cast<std::uint32_t>(nodes_.size()); id-- > 0;) {
    const Node& user = nodes_[id];
    if (user.last_user == kUnused || user.placed || user.stage == Stage::event) continue;
    for_operands({&graph_, id}, [&](std::uint32_t operand) {
      Node& used = nodes_[operand];
      used.last_user = used.stage != user.stage || used.placed ? kKept : std::max(used.last_user, id);
    });
  }
}

/// Gives rows to the constants, the numbers and what the tangents need of a step. Returns the first that is left.
int Assembler::give_lasting_rows(Assembly& assembly, int row) {
  for (const Store& store : stores_)
    if (Node& node = nodes_[store.node]; node.row < 0 && node.stage == store.stage) node.row = store.row;
  const auto homeless = [&](std::uint32_t id) { return nodes_[id].row < 0 && nodes_[id].last_user == kKept; };
  std::vector<Expr> constants;
  assembly.first_constant = row;
  for (std::uint32_t id = 0; id < nodes_.size(); ++id) {
    const Expr node{&graph_, id};
    if (!homeless(id) || nodes_[id].stage != Stage::event || node.op() == Op::number) continue;
    nodes_[id].row = row++;
    constants.push_back(node);
  }
  assembly.constants = Tape(constants);
  for (std::uint32_t id = 0; id < nodes_.size(); ++id) {
    if (!homeless(id)) continue;
    nodes_[id].row = row++;
    if (const Expr node{&graph_, id}; node.op() == Op::number)
      assembly.step.literals.push_back({nodes_[id].row, node.number()});
  }
  assembly.tangent.literals = assembly.step.literals;
  return row;
}

Instruction Assembler::instruction_for(Expr node, Program& program) const {
  const Sum* const sum = sum_of(node);
  if (sum == nullptr) {
    const auto row = [&](int i) { return nodes_[node.operand(i < arity(node.op()) ? i : 0).id].row; };
    return {.op = node.op(), .a = row(0), .b = row(1), .c = row(2)};
  }
  const Instruction instruction{.terms = static_cast<int>(sum->count / 2),
                                .a = static_cast<int>(program.products.size()),
                                .b = Expr{&graph_, sum->scale}.is(1) ? -1 : nodes_[sum->scale].row};
  for (std::size_t k = sum->first; k < sum->first + sum->count; k += 2)
    program.products.push_back({nodes_[factors_[k]].row, nodes_[factors_[k + 1]].row});
  return instruction;
}

/// A temporary row is used again as soon as its value has been read for the last time, which keeps a block small.
void Assembler::write(Stage stage, Program& program) {
  std::vector<int> free_rows;
  program.row_count = program.first_temporary;
  for (std::uint32_t id = 0; id < nodes_.size(); ++id) {
    Node& node = nodes_[id];
    if (node.stage != stage || node.placed || node.last_user == kUnused) continue;
    Instruction instruction = instruction_for({&graph_, id}, program);
    for_operands({&graph_, id}, [&](std::uint32_t operand) {
      if (nodes_[operand].last_user != id) return;
      nodes_[operand].last_user = kKept;
      free_rows.push_back(nodes_[operand].row);
    });
    if (node.row < 0) {
      if (free_rows.empty()) free_rows.push_back(program.row_count++);
      node.row = free_rows.back();
      free_rows.pop_back();
    }
    instruction.out = node.row;
    program.instructions.push_back(instruction);
  }
  for (const Store& store : stores_)
    if (const int row = nodes_[store.node].row; store.stage == stage && row != store.row)
      program.instructions.push_back({.op = Op::input, .out = store.row, .a = row, .b = row, .c = row});
}

Assembly Assembler::finish(int first_free) {
  stage_of({&graph_, static_cast<std::uint32_t>(graph_.size() - 1)});
  find_last_users();
  Assembly assembly;
  assembly.step.first_temporary = assembly.tangent.first_temporary = give_lasting_rows(assembly, first_free);
  write(Stage::step, assembly.step);
  write(Stage::tangent, assembly.tangent);
  return assembly;
}

}  // namespace regimap
