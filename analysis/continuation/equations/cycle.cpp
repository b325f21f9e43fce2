#include "analysis/continuation/equations/cycle.hpp"

namespace regimap::continuation {
namespace {

/// An interval that pulls neighbouring orbits further apart than the first is cut; two that together stay below the
/// second are joined.
constexpr double kMostStretching = 40, kLeastStretching = 4;
constexpr double kLongestShare = 0.4;
/// The engine steps the shots side by side, so the longest sets the cost: none takes more than this share of the steps,
/// unless they are only a few.
constexpr double kMostShareOfSteps = 1.0 / 6, kFewSteps = 8;
/// Beyond this, solving the linear equations costs more than more nodes would gain.
constexpr Index kMostUnknowns = 800;
/// The sizes of the coordinates and the period may change by this factor before the equations are scaled afresh.
constexpr double kMostGrowth = 1.5;

/// In periods. Towards a loop or through a canard the period changes many times over, and little else does.
constexpr double kLargeChangeOfPeriod = 2;

/// Cuts the interval of a node into parts with equal numbers of steps.
void cut(Arc& arc, Index node, const Flight& flight, int parts) {
  const std::vector<double> shares = flight.samples(parts, std::abs(flight.duration));
  const auto share = [&](int part) { return shares[(shares.size() - 1) * part / parts]; };
  arc.nodes[node].duration = share(1) * flight.duration;
  for (int part = 1; part < parts; ++part)
    arc.nodes.insert(arc.nodes.begin() + node + part,
                     {flight.at(share(part)), (share(part + 1) - share(part)) * flight.duration});
}

/// The coordinates, and the parameters that are free.
std::vector<Index> inputs_of_shots(const Atlas& atlas, std::vector<Index> moving) {
  for (Index which = 0; which < std::ssize(atlas.parameters()); ++which) moving.push_back(atlas.parameter(which));
  return moving;
}

/// The change in a logarithm that counts as large: deep troughs deepen fast.
double logarithm_scale(const Atlas& atlas, Index state, double value) {
  return 2 + std::abs(value - std::log(atlas.typical(state)));
}

}  // namespace

bool redistribute(Lap& lap, const std::vector<Flight>& flights) {
  const double period = period_of(lap);
  const bool has_room = std::ssize(flights) * flights.front().region->field.size() < kMostUnknowns;
  const auto steps = [](const Flight& flight) { return static_cast<double>(flight.steps.size()); };
  double most_steps = 0;
  for (const Flight& flight : flights) most_steps += kMostShareOfSteps * steps(flight);
  most_steps = std::max(most_steps, kFewSteps);
  const auto would_join = [&](const Flight& a, const Flight& b) {
    return a.duration < 0 || b.duration < 0 ||
           (a.stretching * b.stretching < kLeastStretching && steps(a) + steps(b) <= most_steps / 2 &&
            a.duration + b.duration < kLongestShare / 2 * period);
  };
  bool changed = false;
  auto own = flights.end();
  for (auto arc = lap.rbegin(); arc != lap.rend(); ++arc) {
    for (Index node = std::ssize(arc->nodes) - 1; node >= 0; --node) {
      --own;
      const bool coarse = (has_room && own->stretching > kMostStretching) || own->duration > kLongestShare * period;
      if (coarse || (has_room && steps(*own) > most_steps)) {
        cut(*arc, node, *own, coarse ? 3 : 2);
        changed = true;
      } else if (node > 0 && would_join(own[-1], own[0])) {
        arc->nodes[node - 1].duration += arc->nodes[node].duration;
        arc->nodes.erase(arc->nodes.begin() + node);
        --node, --own;
        changed = true;
      }
    }
  }
  return changed;
}

Cycle::Cycle(const Atlas& atlas, Lap lap, const Solution* nearby) : Problem(atlas), lap_(std::move(lap)) {
  choose_coordinates();
  const Vector& first = lap_.front().nodes.front().point;
  const double period = period_of(lap_);
  Vector sizes = atlas.scale(first, charts());
  for (std::size_t arc = 0; arc < lap_.size(); ++arc) {
    for (Node& node : lap_[arc].nodes) {
      node.point[atlas.pull()] = 1 / period;
      sizes = sizes.cwiseMax(atlas.scale(node.point, charts()));
      intervals_.push_back({arc, &node == &lap_[arc].nodes.front(), &node == &lap_[arc].nodes.back()});
    }
    for (Index boundary = 0; boundary < lap_[arc].region->margins.size(); ++boundary)
      for (const Watch::Where where : {Watch::Where::start, Watch::Where::inside, Watch::Where::end})
        if (lap_[arc].exit || where == Watch::Where::inside) watches_.push_back({arc, boundary, where});
  }
  for (Index state = 0; nearby != nullptr && state < atlas.states(); ++state)
    if (charts()[state] == Chart::plain)
      sizes[state] =
          std::max({sizes[state], atlas.size(state, nearby->min[state]), atlas.size(state, nearby->max[state])});
  sizes_ = pick(sizes, moving_);
  if (atlas.forced()) forcings_ = std::round(period / atlas.forcing_period()(first)[0]);
  centre();
}

/// A state that never changes keeps its value, and one that nothing reads need not come back.
void Cycle::choose_coordinates() {
  const Index states = atlas().states();
  drifts_.assign(states, false);
  for (Index state = 0; state < states; ++state) {
    bool read = false, changes = false;
    for (const Arc& arc : lap_) {
      const Smooth& jump = atlas().jump(arc.transitions, charts());
      const bool jumps = jump.formulas()[state] != atlas().jump({}, charts()).formulas()[state];
      changes = changes || jumps || !arc.region->field.formulas()[state].is(0);
      read = read || jumps || (arc.exit && arc.region->margins.reads(*arc.exit, state));
      for (Index row = 0; row < states; ++row)
        read = read || arc.region->field.reads(row, state) || (row != state && jump.reads(row, state));
    }
    if (charts()[state] == Chart::absent || atlas().is_dependent(state) || !changes) continue;
    if (read) moving_.push_back(state);
    drifts_[state] = !read;
  }
  if (atlas().forced()) moving_.push_back(atlas().time());
}

/// Sets the phase conditions. A node that slides on by s moves by s times the field, and takes s from its own duration
/// to give it to the one before.
void Cycle::centre() {
  centre_ = unknowns(lap_);
  const Index width = sizes_.size();
  const Vector scales = scale(centre_);
  // A species that is always rare changes its level freely along a branch, and must not drag the nodes with it.
  // It has its full weight from a thirtieth of its typical size; the least logarithm keeps a weight above underflow.
  constexpr double kRarity = 30, kLeastLogarithm = -200;
  Vector weights = Vector::Ones(width);
  for (Index i = 0; i < width; ++i) {
    if (moving_[i] == atlas().time() || charts()[moving_[i]] != Chart::logarithm) continue;
    double highest = kLeastLogarithm;
    for (Index at = i; at < centre_.size() - 2; at += block()) highest = std::max(highest, centre_[at]);
    weights[i] = std::min(1.0, kRarity * std::exp(highest) / atlas().typical(moving_[i]));
  }
  phase_normals_.resize(block(), std::ssize(intervals_));
  Index node = 0;
  for (const Shot& shot : shots_of(lap_)) {
    Vector slide(block());
    slide << pick(shot.region->field(shot.start), moving_).cwiseProduct(weights), -1;
    const auto own = scales.segment(node * block(), block());
    phase_normals_.col(node++) = slide.cwiseQuotient(own).normalized().cwiseQuotient(own);
  }
}

bool Cycle::is_held_by_phase(std::size_t node) const {
  const Interval& before = intervals_[(node + intervals_.size() - 1) % intervals_.size()];
  return !before.last || !lap_[before.arc].exit;
}

std::string Cycle::key() const {
  std::vector<std::string> parts;
  for (const Arc& arc : lap_) {
    parts.push_back(arc.region->key + (arc.exit ? ">" + std::to_string(*arc.exit) : "o"));
    for (const Index transition : arc.transitions) parts.back() += "!" + std::to_string(transition);
  }
  // It does not matter where the lap starts.
  std::string least;
  for (std::size_t first = 0; first < parts.size(); ++first) {
    std::string key;
    for (std::size_t i = 0; i < parts.size(); ++i) key += parts[(first + i) % parts.size()] + ' ';
    if (first == 0 || key < least) least = key;
  }
  return least;
}

Lap Cycle::lap(const Vector& unknowns) const {
  Lap lap = lap_;
  const double* unknown = unknowns.data();
  for (Arc& arc : lap) {
    for (Node& node : arc.nodes) {
      for (const Index which : moving_) node.point[which] = *unknown++;
      node.duration = *unknown++;
      node.point.segment(atlas().parameter(0), 2) = unknowns.tail(2);
    }
  }
  return lap;
}

Vector Cycle::unknowns(const Lap& lap) const {
  Vector unknowns(std::ssize(intervals_) * block() + 2);
  double* unknown = unknowns.data();
  for (const Arc& arc : lap) {
    for (const Node& node : arc.nodes) {
      for (const Index which : moving_) *unknown++ = node.point[which];
      *unknown++ = node.duration;
    }
  }
  unknowns.tail(2) = lap.front().nodes.front().point.segment(atlas().parameter(0), 2);
  return unknowns;
}

Vector Cycle::scale(const Vector& unknowns) const {
  const Index width = sizes_.size(), first_parameter = unknowns.size() - 2;
  // So that arclength does not depend on the number of nodes.
  const double root = std::sqrt(static_cast<double>(intervals_.size()));
  double period = 0;
  for (Index at = width; at < first_parameter; at += block()) period += std::abs(unknowns[at]);
  Vector scale(unknowns.size());
  for (Index at = 0; at < first_parameter; at += block()) {
    for (Index i = 0; i < width; ++i) {
      const bool logarithm = moving_[i] < atlas().states() && charts()[moving_[i]] == Chart::logarithm;
      scale[at + i] = root * (logarithm ? logarithm_scale(atlas(), moving_[i], unknowns[at + i]) : sizes_[i]);
    }
    scale[at + width] = kLargeChangeOfPeriod * period / root;
  }
  for (Index which = 0; which < 2; ++which)
    scale[first_parameter + which] = atlas().parameter_scale(which, unknowns[first_parameter + which]);
  return scale;
}

std::optional<Evaluation> Cycle::evaluate(const Vector& unknowns, bool in_full) const {
  const Lap lap = this->lap(unknowns);
  if (!(period_of(lap) > 0) || moving_.empty() || !unknowns.allFinite()) return std::nullopt;
  std::vector<Flight> flights = fly(atlas(), shots_of(lap), inputs_of_shots(atlas(), moving_), in_full);
  Evaluation evaluation;
  evaluation.residual = Vector::Zero(unknowns.size() - 2);
  evaluation.jacobian = Matrix::Zero(unknowns.size() - 2, unknowns.size());
  for (std::size_t node = 0; node < flights.size(); ++node) {
    if (!flights[node].complete) return std::nullopt;
    add_shot(node, flights[node], unknowns, evaluation);
  }
  add_phase_conditions(unknowns, evaluation);
  if (!std::isfinite(evaluation.jacobian.sum())) return std::nullopt;
  if (in_full) {
    evaluation.flights = std::make_shared<const std::vector<Flight>>(std::move(flights));
    survey(*this, lap, evaluation);
  }
  return evaluation;
}

void Cycle::add_shot(std::size_t node, const Flight& flight, const Vector& unknowns, Evaluation& evaluation) const {
  const Interval& interval = intervals_[node];
  const Arc& arc = lap_[interval.arc];
  const Index width = sizes_.size(), rows = atlas().states() + 1, first_parameter = unknowns.size() - 2;
  const Index here = static_cast<Index>(node) * block(), next = (here + block()) % first_parameter;

  // The end of the shot, and its slopes with respect to the node, its duration and the parameters.
  Vector end = flight.end;
  Matrix slopes = Matrix::Zero(end.size(), block() + 2);
  slopes.topLeftCorner(rows, width) = flight.sensitivity.leftCols(width);
  slopes.col(width).head(rows) = arc.region->field(end);
  slopes.block(0, block(), rows, flight.sensitivity.cols() - width) =
      flight.sensitivity.rightCols(flight.sensitivity.cols() - width);
  slopes(atlas().parameter(0), block()) = slopes(atlas().parameter(1), block() + 1) = 1;
  const auto add = [&](Index row, double value, const Matrix& by, Index by_row, double size) {
    evaluation.residual[row] = value / size;
    for (Index i = 0; i < block() + 2; ++i)
      evaluation.jacobian(row, i < block() ? here + i : first_parameter + i - block()) = by(by_row, i) / size;
  };
  if (interval.last && arc.exit) {
    const Smooth::Linear margins = arc.region->margins.linearise(end);
    const double size = pick(margins.jacobian.row(*arc.exit), moving_).cwiseProduct(sizes_).norm();
    add(here + width, margins.value[*arc.exit], product(margins.jacobian, slopes), *arc.exit, size);
  }
  if (interval.last && !arc.transitions.empty()) {
    const Smooth::Linear jump = atlas().jump(arc.transitions, charts()).linearise(end);
    end.head(rows) = jump.value;
    slopes.topRows(rows) = product(jump.jacobian, slopes);
  }
  if (next == 0 && atlas().forced()) {
    const Smooth::Linear forcing = atlas().forcing_period().linearise(end);
    end[atlas().time()] -= forcings_ * forcing.value[0];
    slopes.row(atlas().time()) -= forcings_ * product(forcing.jacobian, slopes);
  }
  Vector miss = Vector::Zero(rows);
  for (Index i = 0; i < width; ++i) miss[moving_[i]] = end[moving_[i]] - unknowns[next + i];
  miss.head(atlas().states()) -= atlas().whole_turns(miss);
  for (Index i = 0; i < width; ++i) {
    add(here + i, miss[moving_[i]], slopes, moving_[i], sizes_[i]);
    evaluation.jacobian(here + i, next + i) -= 1 / sizes_[i];
  }
}

void Cycle::add_phase_conditions(const Vector& unknowns, Evaluation& evaluation) const {
  const Index count = unknowns.size() - 2;
  const Vector move = unknowns - centre_;
  for (Index node = 0; node < phase_normals_.cols(); ++node) {
    if (!is_held_by_phase(node)) continue;
    // This row has the same number as the duration of the node before.
    const Index row = (node * block() + count - 1) % count;
    auto slopes = evaluation.jacobian.row(row);
    slopes.setZero();
    slopes.segment(node * block(), block()) = phase_normals_.col(node);
    slopes[row] -= phase_normals_(sizes_.size(), node);
    evaluation.residual[row] = slopes.dot(move);
  }
}

bool Cycle::has_outgrown(const Solution& solution) const {
  const auto differ = [](double a, double b) { return a > kMostGrowth * b || b > kMostGrowth * a; };
  for (Index i = 0; i < sizes_.size(); ++i) {
    const Index state = moving_[i];
    if (state < atlas().states() && charts()[state] == Chart::plain &&
        differ(sizes_[i], std::max(atlas().size(state, solution.min[state]), atlas().size(state, solution.max[state]))))
      return true;
  }
  return differ(solution.period, 1 / lap_.front().nodes.front().point[atlas().pull()]);
}

std::optional<Place> Cycle::adapt(const Place& place) const {
  const Lap before = lap(place.unknowns);
  Lap after = before;
  if (!redistribute(after, *place.evaluation.flights) && !has_outgrown(place.evaluation.solution)) {
    // The same shots serve; only the phase conditions move on.
    const auto cycle = std::make_shared<Cycle>(*this);
    cycle->lap_ = before;
    cycle->centre();
    Place moved{cycle, place.unknowns, place.tangent, place.evaluation, {}};
    cycle->add_phase_conditions(moved.unknowns, moved.evaluation);
    return moved;
  }
  const auto cycle = std::make_shared<Cycle>(atlas(), after, &place.evaluation.solution);
  const Vector unknowns = cycle->unknowns();
  std::optional<Evaluation> evaluation = cycle->evaluate(unknowns, true);
  if (!evaluation) return std::nullopt;

  // The unknowns that both problems have are enough to tell which way the tangent points.
  const Lap tangent = lap(place.tangent);
  for (std::size_t index = 0; index < after.size(); ++index) {
    const std::vector<Node>& old = before[index].nodes;
    for (Node& node : after[index].nodes) {
      const auto same = std::find_if(old.begin(), old.end(), [&](const Node& one) { return one.point == node.point; });
      const Node moves =
          same == old.end() ? Node{Vector::Zero(node.point.size())} : tangent[index].nodes[same - old.begin()];
      node = {moves.point, same != old.end() && same->duration == node.duration ? moves.duration : 0};
    }
  }
  return Place{cycle, unknowns, cycle->unknowns(after), std::move(*evaluation), {}};
}

std::shared_ptr<const Cycle> shoot(const Atlas& atlas, Lap lap, const Solution* nearby) {
  constexpr int kMostRounds = 5;
  for (int round = 0;; ++round) {
    auto cycle = std::make_shared<const Cycle>(atlas, lap, nearby);
    if (round == kMostRounds) return cycle;
    lap = cycle->lap(cycle->unknowns());
    const std::vector<Flight> flights = fly(atlas, shots_of(lap), cycle->moving(), true);
    const bool flown = std::all_of(flights.begin(), flights.end(), [](const Flight& one) { return one.complete; });
    if (!flown || !redistribute(lap, flights)) return cycle;
  }
}

CycleProfile profile_of(const Place& place) {
  constexpr double kLeastRows = 200;
  constexpr int kRowsPerStep = 8;
  const Atlas& atlas = place.problem->atlas();
  const std::vector<Flight>& flights = *place.evaluation.flights;
  double whole = 0, elapsed = atlas.forced() ? flights.front().start[atlas.time()] : 0;
  for (const Flight& flight : flights) whole += flight.duration;
  CycleProfile profile;
  profile.parameters = place.evaluation.solution.parameters;
  Vector reached = flights.front().start;
  for (const Flight& flight : flights) {
    // The nodes need not agree on the whole turns of an angle, nor on the level of a state that only accumulates.
    Vector offset = Vector::Zero(reached.size());
    offset.head(atlas.states()) = atlas.whole_turns(reached - flight.start);
    for (Index i = 0; i < atlas.states(); ++i)
      if (std::isnan(place.evaluation.solution.state[i])) offset[i] = reached[i] - flight.start[i];
    for (const double share : flight.samples(kRowsPerStep, whole / kLeastRows)) {
      profile.times.push_back(elapsed + share * flight.duration);
      profile.states.push_back(atlas.state(flight.at(share) + offset, flight.region->regime.charts));
    }
    elapsed += flight.duration;
    reached = flight.end + offset;
  }
  return profile;
}

}  // namespace regimap::continuation
