#include "analysis/continuation/regions/flow.hpp"

#include "analysis/continuation/regions/integration.hpp"
#include "engine/formula/calculus.hpp"

namespace regimap::continuation {
namespace {

/// A Taylor step covers up to half a turn, and its error estimate is blind to guards.
constexpr int kSamplesPerStep = 3;
constexpr double kLeastSamplesPerLap = 24;

/// The parameters of a region's model, which come before its states.
enum Setting : std::uint8_t { kDuration, kPull, kSecond, kSettings };

/// The trace of the Jacobian, where at most two coordinates feed back.
std::optional<Expr> planar_divergence(const Atlas& atlas, const Smooth& field) {
  Expr sum = field.formulas().front().graph->number(0);
  int count = 0;
  for (Index state = 0; state < atlas.states(); ++state) {
    bool read = false;
    for (Index row = 0; row < atlas.states(); ++row) read = read || field.reads(row, state);
    if (!read || field.formulas()[state].is(0)) continue;
    if (++count > 2) return std::nullopt;
    sum = sum + derivative(field.formulas()[state], state);
  }
  return sum;
}

/// The coordinates, t and the free parameters, which are states so that tangents give the derivatives by them.
Index carried(const Atlas& atlas) { return atlas.parameter(0) + std::ssize(atlas.parameters()); }

/// A region as a smooth model, in a time that runs from 0 to 1. Its last state may be the integral of the divergence.
Model model_of(const Atlas& atlas, const Region& region) {
  std::vector<Expr> rates = region.field.formulas();
  rates.resize(carried(atlas), rates.front().graph->number(0));
  if (const std::optional<Expr> divergence = planar_divergence(atlas, region.field)) rates.push_back(*divergence);
  Model model;
  Graph& graph = *model.graph;
  model.parameters.assign(kSettings, {"", graph.number(0)});
  model.states.assign(rates.size(), {"", graph.number(0)});
  rates = rewrite(rates, graph, [&](Expr node, auto) {
    if (node.op() != Op::input) return Expr{};
    const auto input = static_cast<Index>(node.input());
    if (input < carried(atlas)) return graph.input(model.state_input(input));
    return graph.input(input == atlas.pull() ? kPull : kSecond);
  });
  for (Expr& rate : rates) rate = graph.input(kDuration) * rate;
  model.modes = {{"", rates}};
  return model;
}

/// Keeps the dense output of a flight.
class Recorder : public Observer {
 public:
  Recorder(Flight& flight, const std::vector<Index>& inputs, const Vector& scale)
      : flight_(flight), inputs_(inputs), scale_(scale) {}

  void step(const Orbit& orbit, const Piece& piece) override {
    const Index rows = flight_.region->field.size();
    flight_.steps.push_back({piece.t, piece.order, flight_.coefficients.size()});
    for (Index row = 0; row < rows; ++row)
      for (int power = 0; power <= piece.order; ++power) flight_.coefficients.push_back(piece.coefficient(row, power));
    // The product of two opposite entries does not depend on the units of the states.
    double most = 0;
    for (std::size_t i = 0; i < inputs_.size() && inputs_[i] < rows; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        most = std::max(most, std::abs(orbit.tangents[j][inputs_[i]] * orbit.tangents[i][inputs_[j]]) /
                                  (scale_[inputs_[i]] * scale_[inputs_[j]]));
    flight_.stretching = std::max(flight_.stretching, std::sqrt(most));
  }

 private:
  Flight& flight_;
  const std::vector<Index>& inputs_;
  const Vector& scale_;  ///< of the tangents at the start
};

/// Each tangent starts as large as its input, so that the integrator holds it to the same accuracy as the orbit.
Orbit launch(const Atlas& atlas, const Shot& shot, const Vector& scale, const std::vector<Index>& inputs) {
  const System& system = shot.region->integration->system;
  std::vector<double> cell{shot.duration, shot.start[atlas.pull()], shot.start[atlas.parameter(1)]};
  cell.insert(cell.end(), shot.start.begin(), shot.start.begin() + carried(atlas));
  cell.resize(kSettings + system.states);
  Orbit orbit(system, cell);
  for (Index i = 0; i < static_cast<Index>(system.states); ++i) orbit.scale(i) = i < carried(atlas) ? scale[i] : 1;
  if (!inputs.empty()) orbit.tangents = Tangents(inputs.size(), system.states);
  for (std::size_t column = 0; column < inputs.size(); ++column)
    orbit.tangents[column][inputs[column]] = scale[inputs[column]];
  return orbit;
}

Task<bool> follow(Request& request, const Atlas& atlas, Flight& flight, const std::vector<Index>& inputs, bool dense) {
  const Vector scale = atlas.scale(flight.start, flight.region->regime.charts);
  Orbit orbit = launch(atlas, flight, scale, inputs);
  Recorder recorder(flight, inputs, scale);
  Leg leg;
  leg.until = 1;
  leg.last_step = kMostSteps;
  leg.tolerance = kTolerance;
  leg.observer = dense ? &recorder : nullptr;
  flight.stretching = 0;
  const Halt halt = co_await request.follow(orbit, leg);
  const Index rows = flight.region->field.size();
  flight.end = flight.start;
  std::copy_n(orbit.state(), rows, flight.end.data());
  flight.sensitivity.resize(rows, std::ssize(inputs));
  for (Index column = 0; column < std::ssize(inputs); ++column)
    for (Index row = 0; row < rows; ++row)
      flight.sensitivity(row, column) = orbit.tangents[column][row] / scale[inputs[column]];
  if (static_cast<Index>(orbit.system().states) > carried(atlas)) flight.expansion = orbit.state()[carried(atlas)];
  flight.complete = halt == Halt::arrived && flight.end.allFinite() && !(dense && flight.steps.empty());
  co_return true;
}

}  // namespace

std::vector<Flight> fly(const Atlas& atlas, std::vector<Shot> shots, const std::vector<Index>& inputs, bool dense) {
  std::vector<Flight> flights(shots.size());
  std::map<const Region*, std::vector<Flight*>> batches;
  for (std::size_t i = 0; i < shots.size(); ++i) {
    static_cast<Shot&>(flights[i]) = std::move(shots[i]);
    batches[flights[i].region].push_back(&flights[i]);
  }
  for (const auto& entry : batches) {
    const Region& region = *entry.first;
    const std::vector<Flight*>& batch = entry.second;
    if (!region.integration) region.integration = std::make_shared<const Integration>(model_of(atlas, region));
    const auto start = [&](std::size_t i, Request& request) {
      return follow(request, atlas, *batch[i], inputs, dense);
    };
    region.integration->driver->run(batch.size(), start, nullptr);
  }
  return flights;
}

Vector Flight::at(double share) const {
  const Step& step = *(std::upper_bound(steps.begin() + 1, steps.end(), share,
                                        [](double value, const Step& one) { return value < one.from; }) -
                       1);
  Vector point = start;
  const double* series = coefficients.data() + step.offset;
  for (Index row = 0; row < region->field.size(); ++row, series += step.order + 1) {
    double value = 0;
    for (int power = step.order; power >= 0; --power) value = value * (share - step.from) + series[power];
    point[row] = value;
  }
  return point;
}

std::vector<double> Flight::samples(int parts, double longest) const {
  // Bounds the work on one step that is far longer than `longest`.
  constexpr double kMostParts = 1e4;
  std::vector<double> shares;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const double length = (i + 1 < steps.size() ? steps[i + 1].from : 1) - steps[i].from;
    const int count =
        std::max(parts, static_cast<int>(std::ceil(std::min(kMostParts, length * std::abs(duration) / longest))));
    for (int part = 0; part < count; ++part) shares.push_back(steps[i].from + length * part / count);
  }
  shares.push_back(1);
  return shares;
}

Readings::Readings(const Flight& flight, double lap_time)
    : flight_(flight),
      shares_(flight.samples(kSamplesPerStep, lap_time / kLeastSamplesPerLap)),
      count_(std::ssize(flight.region->watch.outputs()) / 2),
      readings_(2 * count_, std::ssize(shares_)) {
  Matrix points(flight.start.size(), readings_.cols());
  for (Index i = 0; i < points.cols(); ++i) points.col(i) = flight.at(shares_[i]);
  flight.region->watch.evaluate_rows(points.data(), points.rows(), readings_.data(), readings_.rows(), points.cols());
}

double Readings::value_at(const Vector& point, Index quantity) const {
  Vector reading(2 * count_);
  flight_.region->watch(point.data(), reading.data());
  return reading[quantity];
}

Vector Readings::turning_point(Index sample, Index quantity) const {
  const double low = shares_[sample], high = shares_[sample + 1];
  // The value at a turning point is wrong by only the square of the error in its time.
  constexpr double kTimeAccuracy = 1e-7;
  return flight_.at(find_root([&](double share) { return value_at(flight_.at(share), count_ + quantity); }, low, high,
                              rate(sample, quantity), rate(sample + 1, quantity), kTimeAccuracy * (high - low)));
}

}  // namespace regimap::continuation
