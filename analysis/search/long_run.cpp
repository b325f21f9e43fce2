#include "analysis/search/long_run.hpp"

#include "analysis/attractors/level_set.hpp"
#include "analysis/search/effort.hpp"

namespace regimap {
namespace {

/// What a tangent is taken to have shrunk by, in e-folds, when sliding or a reset has wiped it out.
constexpr double kWipedOut = -40;

/// In e-folds a step: twice the root of the error that a step leaves in a tangent for an exponent.
constexpr double kLargeExponent = 2e-3;

/// A time between stickings repeats if it makes up this share of them, and so many. Chaos spreads them far more widely.
constexpr double kRepeatedShare = 0.25;
constexpr std::size_t kFewestRepeats = 6;

double level_of(const Orbit& orbit, std::size_t i) {
  const bool stage = has(orbit.system().species - orbit.system().stretched, i);
  return !stage ? orbit.state()[i] : orbit.absent(i) ? 0 : orbit.log_value(i);
}

}  // namespace

LongRun::LongRun(Inquiry& inquiry, Orbit& orbit, const States& ghosts)
    : inquiry_(inquiry), ghosts_(ghosts), first_step_(orbit.steps), block_steps_(effort::kFirstBlock) {
  open_.engaged = orbit.system().accumulators;
  seed(orbit);
  open_block(orbit);
}

/// Shear turns a tangent's error into a false exponent of about that error's root, which only a large one can bear.
Tangents::Accuracy LongRun::accuracy(const Orbit& orbit) const {
  const double steps = static_cast<double>(orbit.steps - first_step_) / static_cast<double>(inquiry_.stride());
  const bool large = std::abs(stretching_) + threshold::kTorusWobble > kLargeExponent * steps;
  return large ? Tangents::Accuracy::for_exponent : Tangents::Accuracy::full;
}

/// The entries are irrational, so that no symmetry of the model hides a direction from the tangent.
void LongRun::seed(Orbit& orbit) {
  const System& system = orbit.system();
  orbit.tangents = Tangents(1, system.states, accuracy(orbit));
  for (const std::size_t i : States::first(system.states) - ghosts_) {
    const bool unmoved = orbit.value(i) == inquiry_.cell()[system.places.state + i];
    if (!is_pinned(orbit, i) && !orbit.absent(i) && !unmoved && !has(inquiry_.passive(system, open_.engaged), i))
      orbit.tangents[0][i] = std::sin(static_cast<double>(i * i + 1)) * inquiry_.size(orbit, i);
  }
  const double stretching = stretching_, in_block = open_.stretching;
  renormalise(orbit, false);
  stretching_ = stretching_when_seeded_ = stretching;
  seeded_ = length(orbit) > 0;
  open_.stretching = in_block;
}

void LongRun::open_block(const Orbit& orbit) {
  open_ = {};
  levels_ = Numbers(orbit.system().states);
  for (std::size_t i = 0; i < levels_.size(); ++i) levels_[i] = level_of(orbit, i);
  block_end_ = orbit.steps + block_steps_ * inquiry_.stride();
  breaches_ = orbit.breaches;
}

double LongRun::length(const Orbit& orbit) const {
  double square = 0;
  for (const std::size_t i : measured_) square += std::pow(orbit.tangents[0][i] / inquiry_.size(orbit, i), 2);
  return std::sqrt(square);
}

double LongRun::stretching(const Orbit& orbit) const { return stretching_ + std::log(length(orbit)); }

void LongRun::renormalise(Orbit& orbit, bool autonomous) {
  const System& system = orbit.system();
  const States passive = inquiry_.passive(system, open_.engaged);
  const Numbers units = inquiry_.sizes(orbit);
  measured_ = {};
  for (const std::size_t i : States::first(system.states) - passive - ghosts_)
    if (!is_pinned(orbit, i) && !orbit.absent(i)) measured_.insert(i);

  orbit.probe();
  Numbers tangent(measured_.size()), flow(measured_.size());
  std::size_t place = 0;
  for (const std::size_t i : measured_) {
    tangent[place] = orbit.tangents[0][i] / units[i];
    flow[place++] = orbit.field()[i] / units[i];
  }
  const double before = std::sqrt(dot(tangent, tangent));
  const auto remove = [&](const double* direction, double square) {
    const double overlap = dot(direction, tangent.data(), place) / square;
    for (std::size_t k = 0; k < place; ++k) tangent[k] -= overlap * direction[k];
    return overlap;
  };
  const Matrix normals = LevelSet(inquiry_, orbit, passive).frame(orbit.inputs(), measured_, units).normals;
  for (std::size_t k = 0; k < normals.rows(); ++k) remove(normals.row(k), 1);
  if (autonomous && dot(flow, flow) > 0) remove(flow.data(), dot(flow, flow));

  const double norm = std::sqrt(dot(tangent, tangent));
  const bool usable = norm > threshold::kRounding * before && norm < kInfinity;
  // Sticking forgets the past, but makes no cycle of an orbit whose rounding errors have meanwhile grown to its size.
  const bool forgets = seeded_ && norm < kInfinity && stretching_ - stretching_when_seeded_ < -kWipedOut;
  if (!usable && seeded_) {
    forgotten_ = std::max(forgotten_, stretching_ - stretching_when_seeded_);
    ++fresh_starts_;
  }

  const double growth = usable ? std::log(norm) : forgets ? kWipedOut : 0;
  stretching_ += growth;
  open_.stretching += growth;
  if (!usable) open_.forgotten -= growth;
  orbit.tangents = Tangents(1, system.states, accuracy(orbit));
  place = 0;
  for (const std::size_t i : usable ? measured_ : States()) orbit.tangents[0][i] = tangent[place++] / norm * units[i];
}

void LongRun::add(Orbit& orbit, const Extent& extent, const States& engaged, bool autonomous) {
  open_.extent.add(extent);
  open_.engaged |= engaged | (blocks_.empty() ? States() : blocks_.back().engaged);
  if (orbit.t_zeno > (stickings_.empty() ? 0 : stickings_.back())) stickings_.push_back(orbit.t_zeno);
  renormalise(orbit, autonomous);
  if (length(orbit) == 0) seed(orbit);
  if (orbit.steps < block_end_ || open_.extent.empty()) return;

  open_.gains = Numbers(levels_.size());
  for (std::size_t i = 0; i < levels_.size(); ++i) open_.gains[i] = level_of(orbit, i) - levels_[i];
  open_.steps = block_steps_;
  open_.breaches = orbit.breaches - breaches_;
  blocks_.push_back(std::move(open_));
  if (blocks_.size() == effort::kMostBlocks) {
    for (std::size_t k = 0; k < effort::kMostBlocks / 2; ++k) blocks_[k] = merged(std::span(blocks_).subspan(2 * k, 2));
    blocks_.resize(effort::kMostBlocks / 2);
    block_steps_ *= 2;
  }
  open_block(orbit);
}

bool LongRun::repeats_between_stickings() const {
  std::vector<double> laps;
  for (std::size_t k = 1; k < stickings_.size(); ++k) laps.push_back(stickings_[k] - stickings_[k - 1]);
  std::ranges::sort(laps);
  const auto often =
      std::max(kFewestRepeats, static_cast<std::size_t>(kRepeatedShare * static_cast<double>(laps.size())));
  for (std::size_t k = often; k <= laps.size(); ++k)
    if (laps[k - 1] < (1 + threshold::kSameSticking) * laps[k - often]) return true;
  return false;
}

std::span<const RunBlock> LongRun::blocks() const {
  const std::span<const RunBlock> late = std::span(blocks_).subspan(blocks_.size() / 4);
  return late.size() < effort::kFewestBlocks ? late.first(0) : late;
}

}  // namespace regimap
