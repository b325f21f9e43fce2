#include "engine/kernel/listing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

namespace regimap {
namespace {

/// AMD's processors go back to their cache of decoded instructions only at a jump. Without any, one miss leaves a whole
/// kernel to the slower decoder, which costs a sixth of a run.
constexpr int kLinesBetweenJumps = 96;
#ifdef __x86_64__
constexpr std::string_view kJump = "asm volatile(\"jmp 1f;1:\");\n";
#else
constexpr std::string_view kJump = "";
#endif

/// The scheduler's registers hold what was used last, which is a worse rule than the writer's, so it counts on fewer.
constexpr double kShareOfRegisters = 0.8;

}  // namespace

class Listing::Writer {
 public:
  Writer(const Listing& listing, int registers)
      : listing_(listing), registers_(registers), values_(listing.lines_.size()) {}

  std::string run() {
    const std::vector<int> order =
        schedule(listing_.operations_, static_cast<int>(kShareOfRegisters * static_cast<double>(registers_)));
    for (int time = static_cast<int>(order.size()); time-- > 0;)
      for (const int operand : listing_.operations_[order[time]].used()) values_[operand].uses.push_back(time);
    for (std::size_t at = 0; at < values_.size(); ++at) {
      if (!listing_.operations_[at].is_leaf()) continue;
      values_[at].home = listing_.lines_[at].form;
      for (const std::string& place : listing_.lines_[at].stores) write("{}={};\n", place, values_[at].home);
    }
    for (int time = 0; time < static_cast<int>(order.size()); ++time) {
      if (time % kLinesBetweenJumps == kLinesBetweenJumps / 4) text_ += kJump;
      compute(order[time]);
      while (held_.size() > registers_) evict(time);
    }
    return fmt::format("T spilled[{}],*s=spilled;\n{}", slot_count_ + 1, text_);
  }

 private:
  struct Value {
    std::vector<int> uses;  ///< when it is still to be used, the next last
    std::string home;       ///< where it can be had again, if anywhere
    int variable = -1, slot = -1;
  };

  template <class... Arguments>
  void write(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    fmt::format_to(std::back_inserter(text_), format, std::forward<Arguments>(arguments)...);
  }

  void define(int at, std::string_view expression) {
    values_[at].variable = variables_++;
    held_.push_back(at);
    write("const T v{}={};\n", values_[at].variable, expression);
  }

  /// The empty assembly hides the pointer's value, or the compiler would keep the last copy alive instead.
  void load(int at) {
    const std::string& home = values_[at].home;
    if (home[1] == '[') write("asm volatile(\"\":\"+r\"({}));", home[0]);
    define(at, home);
  }

  void compute(int at) {
    const Line& line = listing_.lines_[at];
    for (const int operand : listing_.operations_[at].used()) {
      if (values_[operand].variable < 0) load(operand);
      values_[operand].uses.pop_back();
    }
    const auto name = [&](int which) { return fmt::format("v{}", values_[line.operands[which]].variable); };
    define(at, fmt::format(fmt::runtime(line.form), name(0), name(1), name(2)));
    for (const std::string& place : line.stores) write("{}=v{};\n", values_[at].home = place, values_[at].variable);
    std::erase_if(held_, [&](int held) {
      const Value& value = values_[held];
      if (value.uses.empty() && value.slot >= 0) free_slots_.push_back(value.slot);
      return value.uses.empty();
    });
  }

  void evict(int now) {
    // Putting away a value that has no home, for the sake of its one last use, costs a store as well as a load.
    const auto gain = [&](int at) {
      const Value& value = values_[at];
      return (value.uses.back() - now) * (value.home.empty() && value.uses.size() == 1 ? 1 : 2);
    };
    const auto victim = std::ranges::max_element(held_, {}, gain);
    Value& value = values_[*victim];
    if (value.home.empty()) {
      if (free_slots_.empty()) free_slots_.push_back(slot_count_++);
      value.slot = free_slots_.back();
      free_slots_.pop_back();
      value.home = fmt::format("s[{}]", value.slot);
      write("{}=v{};\n", value.home, value.variable);
    }
    value.variable = -1;
    held_.erase(victim);
  }

  const Listing& listing_;
  std::size_t registers_;
  std::vector<Value> values_;
  std::vector<int> held_, free_slots_;
  int variables_ = 0, slot_count_ = 0;
  std::string text_;
};

int Listing::leaf(std::string text) { return operation(std::move(text), {-1, -1, -1}, 0); }

int Listing::operation(std::string form, Operands operands, int latency) {
  Operation& added = operations_.emplace_back(Operation{.latency = latency});
  for (const int operand : operands)
    if (std::ranges::count(added.operands, operand) == 0 && operand >= 0) added.operands[added.used().size()] = operand;
  lines_.push_back({std::move(form), operands});
  return static_cast<int>(lines_.size()) - 1;
}

void Listing::store(int value, std::string place) { lines_[value].stores.push_back(std::move(place)); }

std::string Listing::text(int registers) const { return Writer(*this, registers).run(); }

}  // namespace regimap
