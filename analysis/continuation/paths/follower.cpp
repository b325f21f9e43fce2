#include "analysis/continuation/paths/follower.hpp"

#include <fmt/core.h>

#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/equations/locus.hpp"

namespace regimap::continuation {
namespace {

constexpr double kFirstStep = 1e-3, kMinStep = 1e-9;
/// Steps shrink no further than this to look for two zeros of one test, or to tell two events apart.
constexpr double kFineStep = 2e-5;
/// Angles between the tangents at the ends of a step, in radians.
constexpr double kGoodTurn = 0.12, kMaxTurn = 0.35;
/// An arclength within ten times the accuracy of a point is no way at all. Zeros are sought to it.
constexpr double kNoWay = 1e-12;
/// Keeps the step after a straight one finite.
constexpr double kLeastTurn = 1e-9;
/// The error of its ends spoils the direction of a chord that is shorter than this.
constexpr double kShortestChord = 1e-6;
/// A last step of less than this share of the next shows too little of the bend to go by.
constexpr double kTellingStep = 0.1;
/// Lengths that leap over a degenerate branch point, the shorter first so as to miss the least.
constexpr double kShortLeap = 1e-3, kLongLeap = 1e-2;
/// A size that falls to less than this share in one step may have passed through its zero, on to another branch.
constexpr double kLeastSizeKept = 0.1;
/// Shares of a test's change over a step: what rounding leaves of a zero; what may be left of one that was located, for
/// a plain test and for a multiplier; and what is left at a start that lies on a zero.
constexpr double kRoundedZero = 1e-9, kLocatedZero = 1e-6, kMultiplierZero = 1e-2, kKnownZero = 1e-5;
/// A point lies within a step if the way through it is no more than this many times the chord.
constexpr double kLongestDetour = 1.1;
/// Margins that are zero but for errors: at a solution, and at the located zero of a symmetric twin.
constexpr double kZeroMargin = 1e-12, kTwinMargin = 1e-6;
/// Each margin that is located shortens the step, which may show another broken. More rounds than this do not settle.
constexpr std::size_t kMostRounds = 4;
/// The share of a step that is cut short at which the other tests are read.
constexpr double kJustBefore = 0.995;
/// Multiples of the way to a foreseen zero that a step may go: past that of a test, and short of that of a size.
constexpr double kPastZero = 1.5, kShortOfZero = 0.7;

struct Lost {};

double distance(const Place& from, const Vector& to) {
  return (to - from.unknowns).cwiseQuotient(from.problem->scale(from.unknowns)).norm();
}

double angle(const Place& from, const Vector& direction) {
  const Vector scale = from.problem->scale(from.unknowns);
  return (from.tangent.cwiseQuotient(scale).normalized() - direction.cwiseQuotient(scale).normalized()).norm();
}

/// The cubic through two places with their tangents.
Vector interpolate(const Place& a, const Place& b, double s) {
  const Vector chord = b.unknowns - a.unknowns;
  const double length = distance(a, b.unknowns);
  Vector between = a.unknowns + s * chord +
                   s * (1 - s) * ((1 - s) * (length * a.tangent - chord) - s * (length * b.tangent - chord));
  if (chord[chord.size() - 1] == 0) between.tail(1) = a.unknowns.tail(1);
  return between;
}

std::optional<Place> between(const Place& start, const Place& end, double share) {
  return correct(start.problem, interpolate(start, end, share), end.unknowns - start.unknowns, kPointAccuracy);
}

bool is_branch(const Place& place) { return place.evaluation.residual.size() == place.unknowns.size() - 2; }

/// The broken margin that is likely to have broken first.
std::optional<std::size_t> first_broken(const Place& from, const Place& to) {
  std::optional<std::size_t> first;
  double earliest = 2;
  for (std::size_t i = 0; i < to.evaluation.tests.size(); ++i) {
    const Test& test = to.evaluation.tests[i];
    if (test.role != Role::margin || !(test.value < -test.noise)) continue;
    const double before = std::max(0.0, from.evaluation.tests[i].value), share = before / (before - test.value);
    if (share < earliest) first = i;
    earliest = std::min(earliest, share);
  }
  return first;
}

}  // namespace

Follower::Follower(Place start, Window window, double max_step, bool on_a_zero)
    : window_(std::move(window)),
      max_step_(max_step),
      step_(max_step),
      reach_(kFirstStep),
      last_signs_(start.evaluation.tests.size()) {
  move_to(std::move(start), on_a_zero);
}

void Follower::move_to(Place place, bool on_a_zero) {
  place_ = std::move(place);
  on_a_zero_ = on_a_zero;
  if (on_a_zero) {
    last_signs_.assign(place_.evaluation.tests.size(), 0);
    reach_ = kFirstStep;
    return;
  }
  for (std::size_t i = 0; i < last_signs_.size(); ++i)
    if (const Test& test = place_.evaluation.tests[i]; test.significant()) last_signs_[i] = test.value > 0 ? 1 : -1;
  if (std::optional<Place> better = place_.problem->adapt(place_)) {
    place_ = std::move(*better);
    orient(place_, Vector(place_.tangent));
  }
}

Follower::Step Follower::advance() {
  refused_ = false;
  for (double length = std::min(step_, reach_); length > kMinStep; step_ = length = length / 2) {
    std::optional<Attempt> attempt = try_step(length);
    if (!attempt) continue;
    if (!attempt->ending.empty() && distance(place_, attempt->place.unknowns) < kNoWay)
      return {{}, false, attempt->ending};
    if (!is_sound(*attempt, length)) continue;
    const double next = length * kGoodTurn / std::max(attempt->turn, kLeastTurn);
    if (std::optional<Step> step = examine(*attempt, length < kFineStep)) {
      step_ = std::min({max_step_, next, std::max(2 * length, std::min(step_, 4 * length))});
      step_ = std::max(step_, 0.5 * length);
      return std::move(*step);
    }
  }
  // Next to a degenerate branch point rounding error defeats Newton's method, which works again further on.
  for (const double length : {kShortLeap, kLongLeap, max_step_}) {
    std::optional<Attempt> attempt = refused_ ? std::nullopt : try_step(length);
    if (!attempt || !is_sound(*attempt, length)) continue;
    step_ = length;
    return examine(*attempt, true).value();
  }
  return {{}, false, refused_ ? "leaves the values that the model requires" : kNoConvergence};
}

/// The solution at which parameter `which` is at the end of its interval, on the way to `towards`.
std::optional<Place> Follower::land(const Vector& towards, Index which) const {
  const Index column = towards.size() - 2 + which;
  const double edge = std::clamp(towards[column], window_[which].first, window_[which].second);
  const double rest = edge - place_.unknowns[column], whole = towards[column] - place_.unknowns[column];
  if (std::abs(rest) <= kPointAccuracy * (window_[which].second - window_[which].first)) return place_;
  Vector guess = place_.unknowns + rest / whole * (towards - place_.unknowns);
  guess[column] = edge;
  std::optional<Place> landed =
      correct(place_.problem, guess, whole * Vector::Unit(guess.size(), column), kPointAccuracy);
  if (landed) landed->unknowns[column] = landed->evaluation.solution.parameters[which] = edge;
  return landed;
}

std::optional<Follower::Attempt> Follower::try_step(double length) {
  const Atlas& atlas = place_.problem->atlas();
  const Index first = place_.unknowns.size() - 2, free = is_branch(place_) ? 1 : 2;
  const auto outside = [&](const Vector& unknowns) -> std::optional<Index> {
    for (Index which = 0; which < free; ++which)
      if (is_outside(unknowns[first + which], window_[which])) return which;
    return std::nullopt;
  };
  Vector target = place_.unknowns + length * place_.tangent;
  // The bend of the last step saves one of Newton's, unless the unknowns have changed since.
  if (!on_a_zero_ && reached_.unknowns.size() == target.size() && reached_.unknowns == place_.unknowns)
    if (const double last = distance(left_, reached_.unknowns); last > kTellingStep * length)
      target += 0.5 * length * length / last * (reached_.tangent - left_.tangent);
  if (free == 1) target.tail(1) = place_.unknowns.tail(1);
  std::optional<Place> next;
  if (!outside(target)) next = correct(place_.problem, target, place_.tangent);
  if (next) target = next->unknowns;
  std::string ending;
  if (const std::optional<Index> which = outside(target)) {
    next = land(target, *which);
    if (!next || outside(next->unknowns)) return std::nullopt;
    ending = fmt::format("reaches {} = {:g}", atlas.parameters()[*which].name, next->parameter(*which));
  }
  if (next) target = next->unknowns;
  refused_ = !atlas.allows(target[first], target[first + 1]);
  if (!next || refused_) return std::nullopt;
  const double turn = angle(place_, next->tangent);
  return Attempt{std::move(*next), turn, ending};
}

/// Whether the step has stayed on its branch.
bool Follower::is_sound(const Attempt& attempt, double length) const {
  const Vector chord = attempt.place.unknowns - place_.unknowns;
  const double covered = distance(place_, attempt.place.unknowns);
  if (attempt.turn > kMaxTurn || covered > 2 * length) return false;
  if (covered > kShortestChord && angle(place_, chord) > kMaxTurn) return false;
  for (std::size_t i = 0; i < place_.evaluation.tests.size(); ++i) {
    const Test& test = attempt.place.evaluation.tests[i];
    if (test.role == Role::size && !(test.value > kLeastSizeKept * place_.evaluation.tests[i].value)) return false;
  }
  return true;
}

std::optional<Place> Follower::within(double share) const { return between(left_, reached_, share); }

std::optional<Place> Follower::where(Index which, double value) const {
  const double before = left_.parameter(which) - value, after = reached_.parameter(which) - value;
  if (before == 0 || before * after > 0) return std::nullopt;
  const Index column = left_.unknowns.size() - 2 + which;
  const auto miss = [&](double share) { return interpolate(left_, reached_, share)[column] - value; };
  Vector guess = interpolate(left_, reached_, find_root(miss, 0, 1, before, after, kNoWay));
  guess[column] = value;
  std::optional<Place> place = correct(left_.problem, guess, (after - before) * Vector::Unit(guess.size(), column));
  if (place) place->unknowns[column] = place->evaluation.solution.parameters[which] = value;
  return place;
}

std::optional<Place> Follower::find_zero(const Place& end, std::size_t test) const {
  const double before = place_.evaluation.tests[test].value, after = end.evaluation.tests[test].value;
  Place best = std::abs(before) < std::abs(after) ? place_ : end;
  const double length = distance(place_, end.unknowns);
  // A value this small puts the zero within the accuracy of a point, or is all that rounding allows.
  const double negligible =
      std::min(kPointAccuracy * std::abs(after - before) / length, kRoundedZero * std::abs(after - before));
  const auto value_at = [&](double share) {
    std::optional<Place> place = between(place_, end, share);
    if (!place) throw Lost{};
    const double value = place->evaluation.tests[test].value;
    if (std::abs(value) <= std::abs(best.evaluation.tests[test].value)) best = std::move(*place);
    return std::abs(value) <= negligible ? 0 : value;
  };
  bool bracketed = false;
  try {
    find_root(value_at, 0, 1, before, after, kNoWay / length);
    bracketed = true;
  } catch (const Lost&) {
    // What was found until then is judged below, like any other result.
  }
  // A test that jumps across zero has no zero.
  const Test& found = best.evaluation.tests[test];
  // The multipliers of a canard are known far less well than its parameter.
  const bool multiplier = place_.problem->kind() == SolutionKind::cycle && found.role > Role::size;
  const double allowed =
      std::max(found.noise, (multiplier && bracketed ? kMultiplierZero : kLocatedZero) * std::abs(after - before));
  if (std::abs(found.value) > allowed) return std::nullopt;
  return best;
}

std::optional<Place> Follower::find_branch_point(const Place& end) const {
  const double share = 1 / (1 + std::exp(end.determinant.log_size - place_.determinant.log_size));
  const Vector guess = interpolate(place_, end, std::isnan(share) ? 1 : share);
  std::optional<Place> point = locate(place_.problem, guess, {Role::branching});
  const double length = distance(place_, end.unknowns);
  if (!point || distance(place_, point->unknowns) + distance(end, point->unknowns) > kLongestDetour * length + kMinStep)
    return std::nullopt;
  const double passed = distance(place_, point->unknowns) / length;
  point->tangent = (1 - passed) * place_.tangent + passed * end.tangent;
  point->determinant = end.determinant;
  return point;
}

bool Follower::changes_sign(const Place& end, std::size_t test) const {
  const Test &before = place_.evaluation.tests[test], &after = end.evaluation.tests[test];
  if (before.role <= Role::size || std::isnan(before.value + after.value)) return false;
  if ((before.value > 0) == (after.value > 0)) return false;
  if (before.role == Role::oscillation && place_.evaluation.spectrum[before.index].imag() <= 0 &&
      end.evaluation.spectrum[before.index].imag() <= 0)
    return false;
  if (on_a_zero_ && std::abs(before.value) <= kKnownZero * std::abs(after.value)) return false;
  return before.significant() || (after.significant() && last_signs_[test] * after.value < 0);
}

/// Locates what lies between here and the attempt, and moves on. Nothing if a shorter step would do better; with
/// `insist`, what cannot be located is passed over.
std::optional<Follower::Step> Follower::examine(Attempt& attempt, bool insist) {
  Place& end = attempt.place;
  std::optional<Crossing> cut;
  if (is_branch(place_) && !on_a_zero_ && place_.determinant.sign != end.determinant.sign) {
    std::optional<Place> point = find_branch_point(end);
    if (!point && !insist) return std::nullopt;
    if (point) cut = {Role::branching, 0, end = std::move(*point)};
  }
  for (std::size_t round = 0; const std::optional<std::size_t> broken = first_broken(place_, end); ++round) {
    const Test& before = place_.evaluation.tests[*broken];
    // The twin of a margin that was just located, on a symmetric cycle.
    if (round > 0 && insist && end.evaluation.tests[*broken].value > -kTwinMargin) break;
    if (!(before.value > before.noise) && on_a_zero_) return Step{{{Role::margin, before.index, place_}}, false, ""};
    std::optional<Place> zero = before.value > 0 && round < kMostRounds ? find_zero(end, *broken) : std::nullopt;
    if (!zero && insist && before.value > before.noise && is_branch(place_)) {
      zero = locate(place_.problem, end.unknowns, {Role::margin, before.index});
      if (zero && distance(place_, zero->unknowns) > distance(place_, end.unknowns)) zero.reset();
      if (zero) zero->tangent = place_.tangent;
    }
    if (!zero && !insist && before.value > before.noise) return std::nullopt;
    cut = {Role::margin, before.index, end = zero ? std::move(*zero) : place_};
  }

  // The interval may end exactly on a boundary.
  for (std::size_t i = 0; !cut && !attempt.ending.empty() && is_branch(place_) && i < end.evaluation.tests.size();
       ++i) {
    const Test& test = end.evaluation.tests[i];
    if (test.role == Role::margin && std::abs(test.value) < kZeroMargin && place_.evaluation.tests[i].significant())
      cut = {Role::margin, test.index, end};
  }

  // Other tests are often zero or infinite at the cut itself, so they are read just before it.
  Step step{{}, distance(place_, end.unknowns) > 0, cut ? "" : attempt.ending};
  const std::optional<Place> last = !cut ? end : step.moved ? between(place_, end, kJustBefore) : std::nullopt;
  for (std::size_t test = 0; last && test < end.evaluation.tests.size(); ++test) {
    const Test &before = place_.evaluation.tests[test], &after = last->evaluation.tests[test];
    const bool ends_on_zero = !step.ending.empty() && before.role > Role::size && before.significant() &&
                              std::abs(after.value) < kRoundedZero * std::abs(before.value);
    if (!ends_on_zero && !changes_sign(*last, test)) continue;
    std::optional<Place> zero = ends_on_zero ? last : find_zero(*last, test);
    if (!zero && !insist) return std::nullopt;
    if (zero) step.crossings.push_back({before.role, before.index, std::move(*zero)});
  }
  std::stable_sort(step.crossings.begin(), step.crossings.end(), [&](const Crossing& a, const Crossing& b) {
    return distance(place_, a.place.unknowns) < distance(place_, b.place.unknowns);
  });
  if (cut) step.crossings.push_back(*cut);
  if (!cut && step.ending.empty()) {
    look_ahead(end, step);
    step.ending = end.evaluation.dead_end;
  }
  for (Crossing& crossing : step.crossings)
    if (step.moved) crossing.share = distance(place_, crossing.place.unknowns) / distance(place_, end.unknowns);
  left_ = std::move(place_);
  reached_ = end;
  move_to(std::move(end), cut.has_value());
  return step;
}

/// Keeps the next step from passing far beyond the zero that a test is heading for, where a second zero could hide the
/// first; and short of the zero of a size.
void Follower::look_ahead(const Place& end, Step& step) {
  const double length = distance(place_, end.unknowns);
  const auto left = [&](double ratio) {
    return ratio > 1 ? length / (ratio - 1) : std::numeric_limits<double>::infinity();
  };
  reach_ = max_step_;
  if (is_branch(place_) && !on_a_zero_)
    reach_ = std::max(kFineStep, kPastZero * left(std::exp(place_.determinant.log_size - end.determinant.log_size)));
  std::optional<Index> vanishing;
  double nearest = nearness_;
  for (std::size_t i = 0; i < end.evaluation.tests.size(); ++i) {
    const Test& test = end.evaluation.tests[i];
    const double way = left(place_.evaluation.tests[i].value / test.value);
    if (test.role == Role::size) {
      reach_ = std::min(reach_, kShortOfZero * way);
      // A cycle whose period shrinks with it would take an infinite arclength to vanish.
      const bool shrinks = test.index == Cycle::kAmplitude && test.value < place_.evaluation.tests[i].value;
      const double nearness = shrinks ? std::min(way, test.value) : way;
      if (nearness < nearest) vanishing = test.index;
      nearest = std::min(nearest, nearness);
    } else if (test.significant()) {
      reach_ = std::min(reach_, std::max(kFineStep, kPastZero * way));
    }
  }
  if (vanishing) step.crossings.push_back({Role::size, *vanishing, end});
}

}  // namespace regimap::continuation
