#include "engine/model/import/sbml_events.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "engine/formula/tape.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign::sbml {
namespace {

bool may_coincide(const Jump& a, const Jump& b) { return !a.time || !b.time || a.time == b.time; }

bool writes_any(const Jump& jump, const std::set<std::string>& names) {
  const std::vector<Item>& resets = jump.transition.resets;
  return std::any_of(resets.begin(), resets.end(), [&](const Item& reset) { return names.contains(reset.key); });
}

/// Whether it can matter to `other`, or to what it sets, if `jump` goes first.
bool affects(const Jump& jump, const Jump& other) {
  std::set<std::string> names = other.persistent ? std::set<std::string>() : other.trigger_reads;
  for (const Item& reset : other.transition.resets) names.insert(reset.key);
  if (!other.values_from_trigger)
    for (const auto& reads : other.value_reads) names.insert(reads.begin(), reads.end());
  return writes_any(jump, names);
}

/// The flags are 0 or a count. A half keeps them off the surface that the comparison makes.
Text is_up(const std::string& flag) { return binary({flag}, ">", number(0.5)); }
Text is_down(const std::string& flag) { return binary({flag}, "<", number(0.5)); }

class EventWriter {
 public:
  EventWriter(std::vector<Jump> jumps, Names& names, Draft& draft)
      : jumps_(std::move(jumps)), names_(names), draft_(draft) {}

  void write() {
    if (!needs_queue()) return write_in_order();
    refuse_random_order();
    draft_.notes.emplace_back("Events that fall together wait in a queue, which the last parameters keep.");
    busy_ = add_parameter("event_busy", 0, "an event has just fired, and the triggers have yet to see it");
    for (const Jump& jump : jumps_)
      pending_.push_back(
          add_parameter(jump.transition.name + "_pending", jump.transition.line, "how often it is queued"));
    for (std::size_t at = 0; at < jumps_.size(); ++at) write_queued(at);
    draft_.transitions.push_back({"event_done", is_up(busy_), {{busy_, number(0)}}});
  }

 private:
  bool needs_queue() const {
    for (const Jump& first : jumps_) {
      for (const Jump& later : jumps_) {
        if (&later <= &first || !may_coincide(first, later)) continue;
        if (first.priority || later.priority || (!later.persistent && writes_any(first, later.trigger_reads)))
          return true;
      }
    }
    return false;
  }

  /// With the parameters' defaults.
  bool always_equal(const Text& a, const Text& b) const {
    if (a.words == b.words) return true;
    Draft probe = draft_;
    const std::string name = Names(names_).claim("equal");
    probe.definitions.push_back({name, binary(a, "==", b)});
    const Model model = probe.model();
    const Expr equal = model.definitions.at(name);
    std::set<std::string> read;
    for (const std::size_t input : inputs_of(equal)) {
      if (input >= model.parameters.size()) return false;
      read.insert(model.parameters[input].name);
    }
    if (std::any_of(jumps_.begin(), jumps_.end(), [&](const Jump& jump) { return writes_any(jump, read); }))
      return false;
    double result = 0;
    Tape({&equal, 1})(default_cell(model).data(), &result);
    return result != 0;
  }

  void refuse_random_order() {
    for (const Jump& a : jumps_) {
      for (const Jump& b : jumps_) {
        if (&b <= &a || !a.priority || !b.priority || !may_coincide(a, b)) continue;
        const std::string &first = a.priority->words, &second = b.priority->words;
        if ((first != second && parse_number(first) && parse_number(second)) || !(affects(a, b) || affects(b, a)))
          continue;
        const std::string pair = in_quotes(a.transition.name) + " and " + in_quotes(b.transition.name);
        if (a.transition.when.words == b.transition.when.words && always_equal(*a.priority, *b.priority)) {
          throw InputError({draft_.file, b.transition.line}, "events in a random order are not supported: " + pair +
                                                                 " have the same trigger and priority");
        }
        draft_.warn(b.transition.line,
                    "if " + pair + " fall together with equal priority, they go in this order, not a random one");
      }
    }
  }

  std::string add_parameter(const std::string& wanted, int line, const std::string& remark) {
    return draft_.parameters.emplace_back(Item{names_.claim(wanted), number(0), line, remark}).key;
  }

  /// Has `trigger` work out the values that `jump` sets, if one of the first `rivals` could change them meanwhile.
  void keep_values(Jump& jump, std::size_t rivals, DraftTransition& trigger) {
    // An event that others can trigger may be in the queue twice, and so be its own rival.
    const bool repeats = std::any_of(jumps_.begin(), jumps_.end(), [&](const Jump& other) {
      return &other != &jump && writes_any(other, jump.trigger_reads);
    });
    for (std::size_t at = 0; jump.values_from_trigger && at < jump.transition.resets.size(); ++at) {
      const auto spoils = [&](const Jump& other) {
        return (&other != &jump || repeats) && may_coincide(other, jump) && writes_any(other, jump.value_reads[at]);
      };
      if (std::none_of(jumps_.data(), jumps_.data() + rivals, spoils)) continue;
      Item& reset = jump.transition.resets[at];
      const std::string kept = add_parameter(jump.transition.name + "_" + reset.key, trigger.line,
                                             "the new value, from before any event of the same instant");
      trigger.resets.push_back({kept, std::exchange(reset.value, {kept})});
    }
  }

  static DraftTransition trigger_of(const Jump& jump) {
    const DraftTransition& own = jump.transition;
    return {own.name + "_trigger", own.when, {}, own.line, own.at_start};
  }

  void write_in_order() {
    for (std::size_t at = 0; at < jumps_.size(); ++at) {
      DraftTransition trigger = trigger_of(jumps_[at]);
      keep_values(jumps_[at], at, trigger);
      if (!trigger.resets.empty()) draft_.transitions.push_back(std::move(trigger));
    }
    for (Jump& jump : jumps_) draft_.transitions.push_back(std::move(jump.transition));
  }

  /// Whether the event at `rival` lets that at `own` go first. One without a priority goes after those with one.
  std::optional<Text> gives_way(std::size_t rival, std::size_t own) const {
    const std::optional<Text>&mine = jumps_[own].priority, &theirs = jumps_[rival].priority;
    const Text absent = is_down(pending_[rival]);
    if (!mine || !theirs) return (mine || theirs ? mine.has_value() : own < rival) ? std::optional<Text>() : absent;
    const std::optional<double> a = parse_number(mine->words), b = parse_number(theirs->words);
    if (a && b) return (*a != *b ? *a > *b : own < rival) ? std::optional<Text>() : absent;
    return binary(absent, "or", binary(*mine, own < rival ? ">=" : ">", *theirs));
  }

  void write_queued(std::size_t at) {
    Jump& jump = jumps_[at];
    DraftTransition& own = jump.transition;
    const std::string& pending = pending_[at];
    DraftTransition trigger = trigger_of(jump);
    trigger.resets.push_back({pending, binary({pending}, "+", number(1))});
    keep_values(jump, jumps_.size(), trigger);
    draft_.transitions.push_back(std::move(trigger));
    Text turn = binary(is_up(pending), "and", is_down(busy_));
    if (!jump.persistent) {
      const Text lapsed = binary(binary(is_up(pending), "and", is_up(busy_)), "and", denial(own.when));
      draft_.transitions.push_back({own.name + "_off", lapsed, {{pending, number(0)}}, own.line});
    }
    for (std::size_t rival = 0; rival < jumps_.size(); ++rival)
      if (const auto way = rival == at ? std::nullopt : gives_way(rival, at))
        turn = binary(std::move(turn), "and", *way);
    std::vector<Item> resets = own.resets;
    resets.insert(resets.end(), {{pending, binary({pending}, "-", number(1))}, {busy_, number(1)}});
    draft_.transitions.push_back({own.name, turn, std::move(resets), own.line});
  }

  std::vector<Jump> jumps_;
  Names& names_;
  Draft& draft_;
  std::string busy_;
  std::vector<std::string> pending_;
};

}  // namespace

void add_events(std::vector<Jump> jumps, Names& names, Draft& draft) {
  if (jumps.size() > kMaxTransitions) {
    throw InputError({draft.file, jumps[kMaxTransitions].transition.line},
                     fmt::format("{} events are more than the limit of {}", jumps.size(), kMaxTransitions));
  }
  EventWriter(std::move(jumps), names, draft).write();
}

}  // namespace regimap::foreign::sbml
