#include "engine/model/import/xppaut.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/formula/tape.hpp"
#include "engine/model/import/xppaut_formula.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign {
namespace {

using namespace xppaut;
using Kind = Statement::Kind;

constexpr double kTurn = 2 * std::numbers::pi;
/// Relative. People write a turn as 6.283 or 6.2832.
constexpr double kTurnRounding = 1e-4;
/// Relative; far above rounding, and far below any term that is not periodic.
constexpr double kPeriodicTolerance = 1e-9;
constexpr int kPeriodicTrials = 16;

/// Whether the rates are the same a turn further along `state`, at some points spread round the start.
bool has_period_of_a_turn(const Model& model, std::size_t state) {
  const Tape rates(model.modes[0].rates);
  std::vector<double> point = default_cell(model), here(model.states.size()), there(here.size());
  point.push_back(0);
  for (int trial = 0; trial < kPeriodicTrials; ++trial) {
    for (std::size_t input = model.state_input(0); input < point.size(); ++input)
      point[input] += std::fmod(std::numbers::phi * static_cast<double>(input + 1), 1);
    std::vector<double> turned = point;
    turned[model.state_input(state)] += kTurn;
    rates(point.data(), here.data());
    rates(turned.data(), there.data());
    for (std::size_t at = 0; at < here.size(); ++at)
      if (!(std::abs(here[at] - there[at]) <= kPeriodicTolerance * std::abs(here[at]))) return false;
  }
  return true;
}

class Importer {
 public:
  Importer(std::string_view text, const std::string& file) : source_(read_statements(text, file)) {
    draft_.file = file;
    draft_.title = source_.title;
    draft_.notes = {"Imported from XPPAUT."};
  }

  Draft translate_all() {
    for (const Statement& statement : source_.statements) declare(statement);
    for (const Statement* option : all(Kind::option)) read_option(*option);
    for (const Statement& statement : source_.statements) read(statement);
    if (draft_.states.empty()) throw InputError({draft_.file}, "the file has no differential equation");
    for (const Statement* initial : all(Kind::initial)) read_initial(*initial);
    for (const Statement* global : all(Kind::global)) read_global(*global);
    for (const Statement* auxiliary : all(Kind::auxiliary)) read_auxiliary(*auxiliary);
    // XPPAUT works derived parameters out again whenever a flag sets a parameter.
    std::vector<Item>& home = sets_parameters_ ? draft_.definitions : draft_.parameters;
    home.insert(home.end(), derived_.begin(), derived_.end());
    fold_states();
    return std::move(draft_);
  }

 private:
  [[noreturn]] void fail(const Statement& statement, const std::string& cause) const {
    throw InputError({draft_.file, statement.line}, cause);
  }

  std::vector<const Statement*> all(Kind kind) const {
    std::vector<const Statement*> found;
    for (const Statement& statement : source_.statements)
      if (statement.kind == kind) found.push_back(&statement);
    return found;
  }

  void declare(const Statement& statement) {
    const Kind kind = statement.kind;
    if (kind == Kind::initial || kind == Kind::auxiliary || kind == Kind::global || kind == Kind::option) return;
    const std::string key = folded(statement.name);
    if (!is_name(statement.name)) fail(statement, not_a_name(statement.name));
    if (key == "t" || key == "pi") fail(statement, in_quotes(statement.name) + " is reserved");
    const bool called = kind == Kind::function || kind == Kind::table;
    std::vector<const Symbol*>& peers = symbols_.by_kind[kind];
    const auto [entry, added] = symbols_.by_name.emplace(
        key, Symbol{&statement, called ? names_.claim_function(statement.name) : names_.claim(statement.name),
                    peers.size()});
    if (!added) {
      fail(statement, fmt::format("{} is declared on line {} too; XPPAUT's names ignore case",
                                  in_quotes(statement.name), entry->second.statement->line));
    }
    peers.push_back(&entry->second);
  }

  /// XPPAUT takes as much of the text as is a number, and drops the rest without a word.
  double plain_number(const Statement& statement) const {
    if (const std::optional<double> value = parse_number(statement.text)) return *value;
    fail(statement, fmt::format("{} needs a plain number, not {}: XPPAUT works out no formula here",
                                in_quotes(statement.name), in_quotes(statement.text)));
  }

  void read_option(const Statement& option) {
    const std::string key = folded(option.name);
    if (key.starts_with("meth") && folded(option.text).starts_with('d'))
      fail(option, "discrete maps ('meth=discrete') are not supported");
    if (key.starts_with("dll")) fail(option, "calls to compiled libraries (" + in_quotes(key) + ") are not supported");
    if (key == "dt" && option.text.starts_with('-'))
      fail(option, "runs backwards in time ('dt' below 0) are not supported");
    if (key == "total") draft_.notes.push_back("Its runs there last " + printable(option.text) + " units of time.");
    if (key == "tor_per") period_ = plain_number(option);
    if (key == "tor_per" && period_ <= 0) fail(option, "'tor_per' must be above 0");
    if (key == "fold") folds_.push_back(&option);
    if (key == "t0") {
      const double start = plain_number(option);
      symbols_.time = start == 0 ? Text{"t"} : binary({"t"}, start > 0 ? "+" : "-", number(std::abs(start)));
      if (start != 0)
        draft_.notes.push_back("Orbits start at t = 0 here, so XPPAUT's time is " + symbols_.time.words + ".");
    }
  }

  Text formula(std::string_view text, Context& context) { return translate(text, symbols_, context, draft_); }

  void read(const Statement& statement) {
    const Symbol* symbol = symbols_.find(statement.name);
    if (symbol == nullptr || symbol->statement != &statement) return;
    const int line = statement.line;
    Context context{line};
    switch (statement.kind) {
      case Kind::rate:
        draft_.states.push_back({symbol->name, number(0), line});
        draft_.equations.push_back({symbol->name, formula(statement.text, context), line});
        break;
      case Kind::derived: derived_.push_back({symbol->name, formula(statement.text, context), line}); break;
      case Kind::fixed:
        draft_.definitions.push_back({symbol->name, formula(statement.text, context), line});
        warn_of_later_names(*symbol, context);
        break;
      case Kind::function: read_function(*symbol, context); break;
      case Kind::table: read_table(*symbol, context); break;
      default: draft_.parameters.push_back({symbol->name, number(plain_number(statement)), line});
    }
    reads_[symbol] = std::move(context.read);
  }

  void warn_of_later_names(const Symbol& symbol, const Context& context) {
    std::vector<std::string> later;
    for (const Symbol* other : context.read)
      if (other->statement->kind == Kind::fixed && other->place > symbol.place) later.push_back(other->name);
    if (later.empty()) return;
    draft_.warn(context.line,
                in_quotes(*std::min_element(later.begin(), later.end())) +
                    " is defined further down: XPPAUT uses an old value of it, and this model the present one");
  }

  void read_function(const Symbol& symbol, Context& context) {
    const Statement& statement = *symbol.statement;
    if (statement.arguments.empty()) fail(statement, "the function " + in_quotes(symbol.name) + " has no arguments");
    std::vector<Text> arguments;
    Names own;
    for (const std::string& argument : statement.arguments) {
      if (!is_name(argument)) fail(statement, not_a_name(argument));
      arguments.push_back({argument == "t" ? argument : own.claim(argument)});
      context.bound[folded(argument)] = arguments.back();
    }
    for (std::size_t at = 0; at < arguments.size(); ++at)
      context.bound.emplace(fmt::format("arg{}", at + 1), arguments[at]);
    draft_.definitions.push_back(
        {call(symbol.name, arguments).words, formula(statement.text, context), statement.line});
  }

  /// "% 11 0 5 f(t)" joins 11 values of f by lines, and goes on along the last line. Parameters may move the values.
  void read_table(const Symbol& symbol, Context& context) {
    const Statement& statement = *symbol.statement;
    const std::vector<std::string> words = pieces(statement.text, " \t");
    if (words.empty() || words[0] != "%")
      fail(statement, "a 'table' in another file is not read; import without it, and add a [data] table");
    const auto at = [&](std::size_t place) { return place < words.size() ? parse_number(words[place]) : std::nullopt; };
    const double count = at(1).value_or(0), low = at(2).value_or(NAN), high = at(3).value_or(NAN);
    if (words.size() < 5 || count < 2 || !std::isfinite(high - low) || high <= low)
      fail(statement, "write table NAME % POINTS LOW HIGH FORMULA");
    const Text t{"t"}, start = number(low), step = number((high - low) / (count - 1));
    context.bound["t"] = t;
    const std::string exact = names_.claim_function(symbol.name + "_exact"),
                      knot = names_.claim_function(symbol.name + "_knot");
    const Text piece = call("floor", {binary(binary(t, "-", start), "/", step)});
    const Text left = call(knot, {t}), value = call(exact, {left});
    const Text slope = binary(binary(call(exact, {binary(left, "+", step)}), "-", value), "/", step);
    for (auto& [name, body] :
         {std::pair{exact, formula(joined({words.begin() + 4, words.end()}, ""), context)},
          {knot, binary(start, "+", binary(step, "*", call("clamp", {piece, number(0), number(count - 2)})))},
          {symbol.name, binary(value, "+", binary(slope, "*", binary(t, "-", left)))}})
      draft_.definitions.push_back({name + "(t)", body, statement.line});
  }

  const Symbol& state_named(const std::string& name, const Statement& statement) const {
    const Symbol* symbol = symbols_.find(name);
    if (symbol == nullptr || symbol->statement->kind != Kind::rate)
      fail(statement, in_quotes(name) + " has no differential equation");
    return *symbol;
  }

  void read_initial(const Statement& statement) {
    draft_.states[state_named(statement.name, statement).place].value = number(plain_number(statement));
  }

  /// An auxiliary quantity becomes a definition, to print along an orbit, and an observable, to map.
  void read_auxiliary(const Statement& statement) {
    Context context{statement.line};
    const Text value = formula(statement.text, context);
    const Symbol* same = symbols_.find(statement.name);
    const bool repeats = same != nullptr && same->name == value.words;
    if (repeats && same->statement->kind != Kind::fixed) return;
    const std::string name = repeats ? same->name : names_.claim(statement.name);
    if (!repeats) draft_.definitions.push_back({name, value, statement.line});
    const auto listed = [&](const Item& item) { return item.key == name; };
    if (draft_.observables.size() < kMaxObservables &&
        std::none_of(draft_.observables.begin(), draft_.observables.end(), listed))
      draft_.observables.push_back({name, {name}, statement.line});
    if (!repeats && name != statement.name) draft_.labels.push_back({name, {statement.name}, statement.line});
  }

  /// "1 x-1 {x=0;y=x}" fires when x-1 rises through zero, so never at the start.
  void read_global(const Statement& statement) {
    const std::vector<std::string> words = pieces(statement.text, " \t");
    const std::string text = words.empty() ? "" : joined({words.begin() + 1, words.end()}, "");
    const std::vector<std::string> parts = pieces(text, "{}");
    const double sign = words.empty() ? NAN : parse_number(words[0]).value_or(NAN);
    if (parts.size() != 2 || !text.ends_with('}') || (sign != 1 && sign != -1 && sign != 0))
      fail(statement, "write global SIGN CONDITION {NAME=FORMULA;...}, with the sign 1 or -1");
    Context context{statement.line};
    const Text condition = formula(parts[0], context);
    if (sign == 0 && condition.words != "t") {
      fail(statement,
           "'global 0' is not supported: XPPAUT fires it only if a step ends where the condition is exactly zero; "
           "write the sign 1 or -1, or a line for each");
    }
    const Text when = binary(condition, sign > 0 ? ">=" : "<=", number(0));
    draft_.transitions.push_back({"", when, read_resets(parts[1], statement), statement.line, sign == 0});
  }

  /// Each formula sees the states that those before it have set, but parameters and fixed quantities as they were.
  std::vector<Item> read_resets(const std::string& list, const Statement& statement) {
    std::vector<Item> resets;
    std::map<std::string, Text> set;
    for (const std::string& assignment : pieces(list, ";")) {
      const std::size_t equals = std::min(assignment.find('='), assignment.size());
      const std::string key = folded(assignment.substr(0, equals));
      const Symbol* target = symbols_.find(key);
      if (target == nullptr && (key == "out_put" || key == "no_interp")) continue;
      if (target == nullptr && key == "arret") fail(statement, "flags that stop a run ('arret') are not supported");
      const Kind kind = target == nullptr ? Kind::fixed : target->statement->kind;
      if (equals == assignment.size() || (kind != Kind::rate && kind != Kind::parameter))
        fail(statement, in_quotes(assignment) + " sets neither a state nor a parameter");
      Context context{statement.line, set};
      const Text value = formula(assignment.substr(equals + 1), context);
      refuse_hidden_order(context, statement);
      std::erase_if(resets, [&](const Item& reset) { return reset.key == target->name; });
      resets.push_back({target->name, value});
      if (kind == Kind::rate) set[key] = value;
      sets_parameters_ = sets_parameters_ || kind == Kind::parameter;
    }
    return resets;
  }

  /// A new value cannot be passed to a function that reads the state without having it as an argument.
  void refuse_hidden_order(const Context& context, const Statement& statement) const {
    std::vector<const Symbol*> pending(context.read.begin(), context.read.end());
    for (std::set<const Symbol*> seen; !pending.empty();) {
      const Symbol* symbol = pending.back();
      pending.pop_back();
      if (context.bound.contains(folded(symbol->statement->name)))
        fail(statement, "a function in this 'global' reads a state that it has just set; make that state an argument");
      if (symbol->statement->kind == Kind::function && seen.insert(symbol).second)
        pending.insert(pending.end(), reads_.at(symbol).begin(), reads_.at(symbol).end());
    }
  }

  /// A folded state is an angle if folding changes nothing but how it is shown. Otherwise it jumps, as in XPPAUT.
  void fold_states() {
    if (folds_.empty()) return;
    const Model model = draft_.model();
    const bool may_be_angle = std::abs(period_ / kTurn - 1) < kTurnRounding && draft_.transitions.empty();
    std::set<const Symbol*> done;
    for (const Statement* fold : folds_) {
      const Symbol& state = state_named(fold->text, *fold);
      if (!done.insert(&state).second) continue;
      if (may_be_angle && has_period_of_a_turn(model, state.place)) {
        draft_.angles.push_back(state.name);
        continue;
      }
      const Text own{state.name}, period = number(period_);
      Text& initial = draft_.states[state.place].value;
      if (const double start = parse_number(initial.words).value_or(0); start < 0 || start > period_)
        initial = call("mod", {initial, period});
      draft_.transitions.push_back(
          {"", binary(own, ">", period), {{state.name, binary(own, "-", period)}}, fold->line});
      draft_.transitions.push_back(
          {"", binary(own, "<", number(0)), {{state.name, binary(own, "+", period)}}, fold->line});
    }
  }

  const OdeFile source_;
  Draft draft_;
  Names names_;
  Symbols symbols_;
  std::map<const Symbol*, std::set<const Symbol*>> reads_;
  std::vector<Item> derived_;
  std::vector<const Statement*> folds_;
  double period_ = kTurn;
  bool sets_parameters_ = false;
};

}  // namespace

Draft from_xppaut(std::string_view text, const std::string& file) { return Importer(text, file).translate_all(); }

}  // namespace regimap::foreign
