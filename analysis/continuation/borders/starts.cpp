#include "analysis/continuation/borders/starts.hpp"

#include <algorithm>
#include <cmath>

namespace regimap::continuation {
namespace {

/// What happens at a finite time is the same at these two distances from a border, in halvings of a cell. What belongs
/// to an attractor or a saddle comes ever later.
constexpr int kCoarse = 8, kFine = 20;
/// An attractor that lives on this many cells beyond a border does not end at it.
constexpr double kBeyond = 2;

RunOptions classifying(RunOptions run) {
  run.classify = true;
  run.stop_when_lost = false;
  return run;
}

/// How many events two orbits share before they part; nothing if one is the beginning of the other.
std::optional<std::size_t> parting(const std::vector<Event>& a, const std::vector<Event>& b) {
  const auto [first, second] =
      std::mismatch(a.begin(), a.end(), b.begin(), b.end(),
                    [](const Event& x, const Event& y) { return x.kind == y.kind && x.index == y.index; });
  return first == a.end() || second == b.end() ? std::nullopt : std::optional<std::size_t>(first - a.begin());
}

}  // namespace

StartBorders::StartBorders(const Family& family, const RegimeMap& map, const Faces& faces, const BorderOptions& options)
    : model_(family.model),
      map_(map),
      faces_(faces),
      options_(options),
      cell_(family.cell),
      solver_(family.model, classifying(options.run)) {}

std::vector<double> StartBorders::cell_at(Spot spot, std::span<const double> state) const {
  std::vector<double> cell(model_.cell_size());
  cell_(faces_.parameters(spot).data(), cell.data());
  for (std::size_t i = 0; i < state.size(); ++i)
    if (std::isfinite(state[i])) cell[model_.state_input(i)] = state[i];
  return cell;
}

bool StartBorders::is_regime(const Verdict& verdict, std::uint16_t regime) const {
  return map_.regime_of(verdict) == map_.regimes[regime];
}

Simulation StartBorders::orbit_of(const Face& face, std::size_t side) const {
  const Spot spot = face.at(static_cast<double>(face.cells[side]));
  Simulation orbit = solver_.simulate(cell_at(spot), {}, true);
  if (is_regime(orbit.verdict, face.regimes[side]) || !map_.final_state) return orbit;
  const std::vector<double> end =
      map_.final_state(static_cast<std::size_t>(spot[0]), static_cast<std::size_t>(spot[1]));
  return solver_.simulate(cell_at(spot, end), {}, true);
}

std::optional<std::size_t> StartBorders::preserved_side(const Face& face) const {
  const auto keeps = [&](std::size_t side) { return map_.regimes[face.regimes[side]].outcome == Outcome::preserved; };
  if (!model_.preserve || keeps(0) == keeps(1)) return std::nullopt;
  return keeps(0) ? 0 : 1;
}

std::optional<std::size_t> StartBorders::side_of(const Verdict& verdict, const Face& face, PointType type) const {
  if (const std::optional<std::size_t> kept =
          type == PointType::preserve_grazing ? preserved_side(face) : std::nullopt) {
    if (!std::isnan(verdict.t_lost)) return 1 - *kept;
    return verdict.outcome == Outcome::preserved ? kept : std::nullopt;
  }
  for (std::size_t side = 0; side < 2; ++side)
    if (is_regime(verdict, face.regimes[side])) return side;
  return std::nullopt;
}

std::vector<std::array<double, 2>> StartBorders::bisect(std::span<const Face> faces, PointType type,
                                                        int halvings) const {
  std::vector<std::array<double, 2>> brackets;
  std::vector<std::size_t> open;
  for (const Face& face : faces) {
    open.push_back(brackets.size());
    brackets.push_back({static_cast<double>(face.cells[0]), static_cast<double>(face.cells[1])});
  }
  Verdicts verdicts;
  for (int halving = 0; halving < halvings && !open.empty(); ++halving) {
    const auto middle = [&](std::size_t i) { return 0.5 * (brackets[i][0] + brackets[i][1]); };
    std::vector<double> cells;
    for (const std::size_t i : open)
      for (const double number : cell_at(faces[i].at(middle(i)))) cells.push_back(number);
    if (!solver_.solve(cells, verdicts, options_.stop)) break;
    std::vector<std::size_t> still_open;
    for (std::size_t k = 0; k < open.size(); ++k) {
      const std::optional<std::size_t> side = side_of(verdicts[k], faces[open[k]], type);
      if (!side) continue;
      brackets[open[k]][*side] = middle(open[k]);
      still_open.push_back(open[k]);
    }
    open = std::move(still_open);
  }
  return brackets;
}

/// Nothing unless the condition holds on one side, and is broken on the other.
std::optional<Cause> StartBorders::preserve_grazing(const Face& face) const {
  // The fine bisection is 4096 times nearer to the border. A loss at the start then comes far sooner, one on the way at
  // about the same time, and one in the limit later.
  constexpr double kFarSooner = 1e-2, kSameTime = 0.1;
  const std::optional<std::size_t> kept = preserved_side(face);
  if (!kept) return std::nullopt;
  const auto time_of_loss = [&](int halvings) {
    const double place = bisect({&face, 1}, PointType::preserve_grazing, halvings)[0][1 - *kept];
    return solver_.simulate(cell_at(face.at(place))).verdict.t_lost;
  };
  const double coarse = time_of_loss(kCoarse);
  if (std::isnan(coarse)) return std::nullopt;
  const double fine = time_of_loss(kFine);
  return Cause{PointType::preserve_grazing, fine <= kFarSooner * coarse || fine == 0 ? "at_the_start"
                                            : fine < (1 + kSameTime) * coarse        ? "on_the_way"
                                                                                     : "in_the_limit"};
}

/// The orbits on the two sides part at a surface that they meet after the same events, however close they start.
std::optional<Cause> StartBorders::transient_grazing(const Face& face) const {
  std::optional<std::size_t> shared;
  std::string surface;
  for (const int halvings : {kCoarse, kFine}) {
    const std::array<double, 2> bracket = bisect({&face, 1}, PointType::basin, halvings)[0];
    if (bracket[1] - bracket[0] > std::ldexp(static_cast<double>(face.cells[1] - face.cells[0]), -halvings))
      return std::nullopt;
    const std::vector<Event> a = solver_.simulate(cell_at(face.at(bracket[0]))).trajectory.events;
    const std::vector<Event> b = solver_.simulate(cell_at(face.at(bracket[1]))).trajectory.events;
    const std::optional<std::size_t> count = parting(a, b);
    if (!count || (shared && shared != count)) return std::nullopt;
    shared = count;
    surface = (a[*count].after.t < b[*count].after.t ? a : b)[*count].name;
  }
  return Cause{PointType::basin, "grazing_orbit", surface};
}

/// A state that only accumulates drifts away from a surface on this side, and its mean rate is about to change sign.
std::optional<Cause> StartBorders::drift_reversal(const Face& face, std::size_t side) const {
  const double own = static_cast<double>(face.cells[side]), inwards = side == 0 ? 1 : -1;
  const double nearer = bisect({&face, 1}, PointType::basin, 2)[0][side];
  const double further = nearer == own ? own - inwards : own;
  const Simulation near = solver_.simulate(cell_at(face.at(nearer))), far = solver_.simulate(cell_at(face.at(further)));
  // A rate this much smaller than its neighbour's is zero, to the tolerance of an orbit.
  constexpr double kNoDrift = 1e-9;
  for (std::size_t i = 0; i < near.states.size(); ++i) {
    const double zero = nearer + (nearer - further) * near.states[i].rate / (far.states[i].rate - near.states[i].rate);
    const bool vanishes = std::abs(near.states[i].rate) < kNoDrift * std::abs(far.states[i].rate);
    if (vanishes ||
        (zero > static_cast<double>(face.cells[0]) - 0.5 && zero < static_cast<double>(face.cells[1]) + 0.5))
      return Cause{PointType::drift_reversal, "", model_.states[i].name};
  }
  return std::nullopt;
}

/// Whether the attractor of this side swells as it nears a border beyond which orbits are unbounded. One that is lost
/// in a collision keeps its size.
bool StartBorders::escapes(const Face& face, std::size_t side) const {
  constexpr double kSwelling = 3;
  if (map_.regimes[face.regimes[1 - side]].attractor != Attractor::unbounded) return false;
  const double further = static_cast<double>(face.cells[side]) + (side == 0 ? -kBeyond : kBeyond);
  const Simulation near = solver_.simulate(cell_at(face.at(bisect({&face, 1}, PointType::escape, 4)[0][side])));
  const Simulation far = solver_.simulate(cell_at(face.at(further)));
  const auto size = [](const StateSummary& state) { return std::max(-state.min, state.max); };
  for (std::size_t i = 0; i < near.states.size(); ++i)
    if (far.verdict.attractor == near.verdict.attractor && size(near.states[i]) > kSwelling * size(far.states[i]))
      return true;
  return false;
}

/// Starts where the orbit of one side ended, with the parameters of the other.
bool StartBorders::lives_beyond(const Face& face, std::size_t side) const {
  // A cell gives neither the mode nor the phase of the forcing.
  if (model_.modes.size() > 1 || model_.forcing_period) return false;
  const Simulation own = solver_.simulate(cell_at(face.at(static_cast<double>(face.cells[side]))));
  std::vector<double> end;
  for (const StateSummary& state : own.states) end.push_back(state.final);
  const double beyond = static_cast<double>(face.cells[1 - side]) + (side == 0 ? kBeyond : -kBeyond);
  const Verdict there = solver_.simulate(cell_at(face.at(beyond), end)).verdict;
  // A species that is gone stays gone, whether or not it could invade.
  return own.verdict.attractor != Attractor::unknown && there.attractor == own.verdict.attractor &&
         (own.verdict.extinct == States() || own.verdict.attractor == Attractor::unbounded) &&
         there.extinct == own.verdict.extinct;
}

Cause StartBorders::explain(const Face& face, std::array<bool, 2> persists) const {
  const CellRegime &first = map_.regimes[face.regimes[0]], &second = map_.regimes[face.regimes[1]];
  const std::optional<Cause> preserve = preserve_grazing(face);
  const bool one_attractor = first.attractor == second.attractor && first.extinct == second.extinct;
  if (preserve && preserve->detail != "in_the_limit") return *preserve;
  if (escapes(face, 0) || escapes(face, 1)) return {PointType::escape};
  for (const std::size_t side : {0, 1})
    if (const std::optional<Cause> drift = drift_reversal(face, side)) return *drift;
  if (preserve && one_attractor) return *preserve;
  if (first.outcome == Outcome::failed || second.outcome == Outcome::failed) return {PointType::unexplained};
  if ((persists[0] || lives_beyond(face, 0)) && (persists[1] || lives_beyond(face, 1))) return {PointType::basin};
  if (preserve) return *preserve;
  if (options_.run.extinction_threshold > 0 && first.extinct != second.extinct &&
      persists[first.outcome == Outcome::extinction ? 1 : 0])
    return {PointType::basin, "extinction_threshold"};
  return transient_grazing(face).value_or(Cause{});
}

}  // namespace regimap::continuation
