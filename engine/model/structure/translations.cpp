#include "engine/model/structure/translations.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/model/structure/rational_form.hpp"

namespace regimap {
namespace {

/// Elimination on formulas costs the cube of this.
constexpr std::size_t kMostShifted = 32;

/// A formula of the parameters, with its value where those and their functions are pseudo-random.
struct Coefficient {
  Expr formula;
  double value = 0;
};

Coefficient combine(Op op, const Coefficient& a, const Coefficient& b) {
  const double value = apply(op, a.value, b.value, 0);
  const bool cancels = (op == Op::add || op == Op::sub) && std::abs(value) <= kCancelled * std::abs(a.value);
  if (cancels || value == 0) return {a.formula.graph->number(0), 0};
  return {make(op, a.formula, b.formula), value};
}

/// The coefficients of the states that may be shifted, then that of time.
using Form = std::vector<Coefficient>;

/// A shift must change `first` as much as `second`, which may be empty.
struct Balance {
  Expr first, second;
};

/// What a node adds up, with constant factors. Anything else in it must not notice the shift.
struct Terms {
  States states;
  bool time = false, constant = false;
};

class TranslationFinder {
 public:
  TranslationFinder(const Model& model, Graph& target) : model_(model), target_(target) {
    for (const Mode& mode : model.modes) roots_.insert(roots_.end(), mode.rates.begin(), mode.rates.end());
    if (model.preserve) roots_.push_back(*model.preserve);
    for (const Transition& transition : model.transitions) roots_.push_back(transition.when);
    for (const Expr root : roots_) balances_.push_back({root, {}});
    for (const Transition& transition : model.transitions)
      for (const Reset& reset : transition.resets) roots_.push_back(reset.value);
  }

  std::vector<Link> run(const States& candidates) {
    shifted_ = candidates;
    if (shifted_.empty()) return {};
    nodes_ = reachable(roots_);
    for (const Expr node : nodes_) read_terms(node);
    while (drop_lone_states()) continue;
    if (shifted_.empty() || shifted_.size() > kMostShifted) return {};
    for (const std::size_t i : shifted_) columns_.push_back(i);
    columns_.push_back(model_.states.size());
    for (const Expr node : nodes_) read_form(node);
    return links_of(constraints());
  }

 private:
  Terms terms(Expr node) const { return node.graph == nullptr ? Terms{} : terms_.at(node.id); }
  bool is_linear(Expr node) const {
    return arity(node.op()) > 0 && is_linear_step(node, terms(node.operand(0)).constant,
                                                  arity(node.op()) > 1 && terms(node.operand(1)).constant);
  }

  void read_terms(Expr node) {
    Terms own{{}, false, node.op() != Op::input || node.input() < model_.parameters.size()};
    if (!own.constant && node.input() < model_.time_input()) own.states = only(node.input() - model_.parameters.size());
    own.time = !own.constant && own.states.empty();
    const bool linear = is_linear(node);
    for (int k = 0; k < arity(node.op()); ++k) {
      const Terms part = terms(node.operand(k));
      own.constant = own.constant && part.constant;
      if (linear) own.states |= part.states;
      own.time = own.time || (linear && part.time);
      if (!linear && !is_comparison(node.op()) && !part.states.empty()) balances_.push_back({node.operand(k), {}});
    }
    if (is_comparison(node.op())) balances_.push_back({node.operand(0), node.operand(1)});
    terms_.emplace(node.id, own);
  }

  /// A state that stands alone anywhere cannot be shifted. This rules out most models before any formula is built.
  bool drop_lone_states() {
    const States before = shifted_;
    for (const Balance& balance : balances_) {
      const Terms a = terms(balance.first), b = terms(balance.second);
      const States there = (a.states | b.states) & shifted_;
      if (there.size() == 1 && !a.time && !b.time) shifted_ = shifted_ - there;
    }
    return !(before == shifted_);
  }

  Coefficient number(double value) const { return {target_.number(value), value}; }
  Form form(Expr node) const {
    const auto found = node.graph == nullptr ? forms_.end() : forms_.find(node.id);
    return found == forms_.end() ? Form(columns_.size(), number(0)) : found->second;
  }
  Form unit(std::size_t state) const {
    Form result = form({});
    for (std::size_t k = 0; k < columns_.size(); ++k) result[k] = number(columns_[k] == state ? 1 : 0);
    return result;
  }
  static Form combined(Op op, Form a, const Form& b) {
    for (std::size_t k = 0; k < a.size(); ++k) a[k] = combine(op, a[k], b[k]);
    return a;
  }
  static Form scaled(Op op, const Form& a, const Coefficient& factor) {
    return combined(op, a, Form(a.size(), factor));
  }

  void read_constant(Expr node) {
    const Op op = node.op();
    if (op == Op::number) return void(constants_.emplace(node.id, number(node.number())));
    std::array<Coefficient, 3> parts{};
    for (int k = 0; k < arity(op); ++k) parts.at(k) = constants_.at(node.operand(k).id);
    const bool rational = op == Op::neg || (op >= Op::add && op <= Op::div);
    constants_[node.id] = {
        op == Op::input ? target_.input(node.input()) : make(op, parts[0].formula, parts[1].formula, parts[2].formula),
        rational ? apply(op, parts[0].value, parts[1].value, 0) : 1 + pseudo_random(node.id, 0)};
  }

  void read_form(Expr node) {
    const Terms own = terms(node);
    if (own.constant) return read_constant(node);
    if (!own.time && (own.states & shifted_).empty()) return;
    const Op op = node.op();
    if (op == Op::input) {
      forms_[node.id] = unit(node.input() - model_.parameters.size());
    } else if (op == Op::neg) {
      forms_[node.id] = combined(Op::sub, form({}), form(node.operand(0)));
    } else if (op == Op::add || op == Op::sub) {
      forms_[node.id] = combined(op, form(node.operand(0)), form(node.operand(1)));
    } else {
      const int factor = terms(node.operand(1)).constant ? 1 : 0;
      forms_[node.id] = scaled(op, form(node.operand(1 - factor)), constants_.at(node.operand(factor).id));
    }
  }

  /// The forms that a shift must annul.
  std::vector<Form> constraints() const {
    std::vector<Form> rows;
    for (const Balance& balance : balances_)
      if (!((terms(balance.first).states | terms(balance.second).states) & shifted_).empty())
        rows.push_back(combined(Op::sub, form(balance.first), form(balance.second)));
    for (const Transition& transition : model_.transitions)
      for (const Reset& reset : transition.resets)
        if (!((terms(reset.value).states | only(reset.state)) & shifted_).empty())
          rows.push_back(combined(Op::sub, form(reset.value), unit(reset.state)));
    return rows;
  }

  /// Gauss-Jordan elimination. The columns without a pivot are the leaders, so time is one if it can be.
  std::vector<Link> links_of(std::vector<Form> rows) const {
    std::vector<std::size_t> pivots;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      const auto top = rows.begin() + std::ssize(pivots);
      const auto next = std::find_if(top, rows.end(), [&](const Form& row) { return row[column].value != 0; });
      if (next == rows.end()) continue;
      std::iter_swap(top, next);
      *top = scaled(Op::div, *top, (*top)[column]);
      for (Form& row : rows)
        if (&row != &*top && row[column].value != 0) row = combined(Op::sub, row, scaled(Op::mul, *top, row[column]));
      pivots.push_back(column);
    }
    std::vector<Link> links;
    for (std::size_t row = 0; row < pivots.size(); ++row)
      for (std::size_t column = pivots[row] + 1; column < columns_.size(); ++column)
        if (rows[row][column].value != 0)
          links.push_back({columns_[pivots[row]], columns_[column], -rows[row][column].formula});
    return links;
  }

  const Model& model_;
  Graph& target_;
  std::vector<Expr> roots_, nodes_;
  std::vector<Balance> balances_;
  States shifted_;  ///< those that have not been ruled out
  std::vector<std::size_t> columns_;
  std::unordered_map<std::uint32_t, Terms> terms_;
  std::unordered_map<std::uint32_t, Coefficient> constants_;
  std::unordered_map<std::uint32_t, Form> forms_;
};

}  // namespace

bool is_linear_step(Expr node, bool first_constant, bool second_constant) {
  const Op op = node.op();
  return op == Op::neg || op == Op::add || op == Op::sub || (op == Op::mul && (first_constant || second_constant)) ||
         (op == Op::div && second_constant);
}

std::vector<Link> find_translations(const Model& model, Graph& target) {
  States unlisted, flowing;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (!model.states[i].species) unlisted.insert(i);
    if (std::ranges::any_of(model.modes, [&](const Mode& mode) { return !mode.rates[i].is(0); })) flowing.insert(i);
  }
  const std::vector<Link> links = TranslationFinder(model, target).run(unlisted);
  // A state that only jumps and keeps up with time, such as the time of the last event, is a schedule.
  const auto is_schedule = [&](const Link& link) {
    return link.leader == model.states.size() && !has(flowing, link.follower);
  };
  return std::ranges::any_of(links, is_schedule) ? TranslationFinder(model, target).run(unlisted & flowing) : links;
}

}  // namespace regimap
