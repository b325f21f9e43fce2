#include "analysis/attractors/torus.hpp"

#include <boost/math/quadrature/gauss.hpp>

#include "analysis/attractors/descent.hpp"
#include "analysis/attractors/level_set.hpp"

namespace regimap {
namespace {

/// Seven nodes integrate the square of a step's polynomial to well below kSmoothAgreement.
using Gauss = boost::math::quadrature::gauss<double, 7>;
/// A stretch is given up after this many times the steps of the blocks: see kLongestLap.
constexpr std::int64_t kLongestStretch = 30;

/// How the length of a tangent is measured.
struct Ruler {
  /// The logarithm of the length of the tangent of `orbit`, which has the `flow`.
  double log_length(const Orbit& orbit, const Numbers& flow) const {
    double overlap = 0, speed = 0, square = 0;
    for (const std::size_t i : across_flow ? measured : States()) {
      overlap += orbit.tangents[0][i] * flow[i] / (units[i] * units[i]);
      speed += flow[i] * flow[i] / (units[i] * units[i]);
    }
    for (const std::size_t i : measured)
      square += std::pow((orbit.tangents[0][i] - (speed > 0 ? overlap / speed : 0) * flow[i]) / units[i], 2);
    return std::log(square) / 2;
  }

  States measured;
  Numbers units;
  bool across_flow = false;  ///< without its part along the flow
};

/// Weighted averages of each state, of a second function of it, of its rate, and of the tangent's logarithm.
class Averages : public Observer {
 public:
  Averages(const Orbit& orbit, double duration, const Ruler& ruler)
      : ruler_(ruler),
        origin_(orbit.state(), orbit.state() + orbit.system().states),
        start_(orbit.t()),
        duration_(duration),
        first_(origin_.size()),
        second_(origin_.size()),
        rates_(origin_.size()) {}

  void step(const Orbit& orbit, const Piece& piece) override {
    const double before = total_;
    for (std::size_t k = 0; k < Gauss::abscissa().size(); ++k) {
      const double node = Gauss::abscissa()[k], weight = Gauss::weights()[k] * piece.duration;
      add(orbit, piece, (1 + node) / 2 * piece.duration, weight);
      if (node != 0) add(orbit, piece, (1 - node) / 2 * piece.duration, weight);
    }
    if (orbit.tangents.count() == 0) return;
    // The tangent is known only at the end of a step, which therefore gets the whole step's weight.
    Numbers flow(origin_.size());
    for (const std::size_t i : ruler_.measured)
      for (int power = piece.order; power > 0; --power)
        flow[i] = flow[i] * piece.duration + power * piece.coefficient(i, power);
    stretching_ += (total_ - before) * ruler_.log_length(orbit, flow);
  }

  /// Of the working coordinate.
  double mean(std::size_t i) const { return origin_[i] + first_[i] / total_; }
  /// Of the state itself if that is a logarithm's, and else of its squared distance from its mean.
  double second(const System& system, std::size_t i) const {
    return second_[i] / total_ - (has(system.stretched, i) ? 0 : std::pow(first_[i] / total_, 2));
  }
  /// Of the working coordinate's rate, or of a species' rate per head.
  double rate(std::size_t i) const { return rates_[i] / total_; }
  double stretching() const { return stretching_ / total_; }

 private:
  void add(const Orbit& orbit, const Piece& piece, double elapsed, double weight) {
    const System& system = orbit.system();
    const double s = (piece.t + elapsed - start_) / duration_, product = s * (1 - s);
    if (!(product > 0)) return;
    weight *= std::exp(-1 / product);
    // By parts, the average of a rate is that of the state with minus the weight's derivative, jumps included.
    const double against = weight * (2 * s - 1) / (product * product * duration_);
    total_ += weight;
    for (std::size_t i = 0; i < origin_.size(); ++i) {
      if (is_pinned(orbit, i)) continue;
      const double value = piece.value(i, elapsed), change = value - origin_[i];
      first_[i] += weight * change;
      second_[i] += weight * (has(system.stretched, i) ? system.natural(i, value) : change * change);
      const bool stage = has(system.species - system.stretched, i) && value > 0 && origin_[i] > 0;
      rates_[i] += against * (stage ? std::log(value / orbit.state()[i] / origin_[i]) + orbit.log_value(i) : change);
    }
  }

  const Ruler& ruler_;
  Numbers origin_;
  double start_, duration_, total_ = 0, stretching_ = 0;
  Numbers first_, second_, rates_;
};

class TorusCheck {
 public:
  TorusCheck(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit)
      : inquiry_(inquiry),
        blocks_(blocks),
        system_(orbit.system()),
        orbit_(orbit),
        copy_(orbit),
        whole_(merged(blocks)),
        forced_(whole_.extent.clocked && !inquiry.inputs_have_ended(orbit)),
        drifting_(drifting_states(inquiry, system_, whole_)),
        transverse_(falling_members(blocks, orbit), system_.states) {}

  /// From the blocks alone, whether the averages are worth taking.
  Reason judge_blocks() {
    const Forcing::Lasting forcing = inquiry_.forcing().lasting;
    if (forced_ && forcing == Forcing::Lasting::irregular) return Reason::time_dependent;
    // A forcing with two periods is a torus in itself, and the orbit may contract onto it.
    may_shrink_ = (forced_ && forcing == Forcing::Lasting::quasiperiodic) || has_two_clocks();
    // Growth in a transient must not make up for contraction after it.
    double stretching = 0, least = 0, most = 0;
    for (const RunBlock& block : blocks_) {
      stretching += block.stretching;
      least = std::min(least, stretching);
      most = std::max(most, stretching);
    }
    if (may_shrink_ ? stretching - least > threshold::kTorusWobble
                    : std::abs(stretching) > threshold::kTorusWobble || most - least > 2 * threshold::kTorusWobble)
      return Reason::transient;
    const double early = merged(blocks_.first(blocks_.size() / 2)).stretching, late = whole_.stretching - early;
    if (std::min(early, late) > 2 * threshold::kTorusTrend ||
        (std::max(early, late) < -threshold::kTorusTrend && !may_shrink_))
      return Reason::transient;
    return judge_steadiness(inquiry_, blocks_, orbit_, transverse_.face.members);
  }

  Task<bool> take_averages(std::int64_t steps) {
    if (!transverse_.face.empty()) {
      const LevelSet level_set(inquiry_, orbit_, drifting_);
      transverse_.face.make_ghosts(system_, copy_.state());
      level_set.restore(copy_, States::first(system_.states) - drifting_ - transverse_.face.members,
                        inquiry_.sizes(orbit_));
      if (!resettle(copy_)) co_return false;
    }
    if (!start_tangent()) co_return false;
    const SurfaceSet none;
    Statistics statistics(copy_, none);
    for (std::optional<Averages>& averages : averages_) {
      Leg leg = inquiry_.leg(copy_, kLongestStretch * steps);
      leg.until = copy_.t() + whole_.extent.duration / 2;
      leg.tolerance = inquiry_.tolerance_for(copy_, threshold::kTorusTolerance);
      leg.observer = &averages.emplace(copy_, whole_.extent.duration / 2, ruler_);
      leg.statistics = &statistics;
      const Halt halt = co_await inquiry_.follow(copy_, leg);
      if (halt != Halt::arrived || !(std::abs(averages->stretching()) < threshold::kTorusWobble)) co_return false;
    }
    extent_ = Extent(system_, statistics, none);
    co_return copy_.extinct == orbit_.extinct && (copy_.breaches > orbit_.breaches) == (whole_.breaches > 0);
  }

  /// Round a cycle that attracts, however slowly, the tangent shrinks; in thin chaos it wanders.
  bool keeps_its_tangent() const {
    const double change = averages_[1]->stretching() - averages_[0]->stretching();
    return change > -threshold::kTorusShrinking && change < threshold::kTorusShear;
  }
  /// Kinks make the averages converge slowly, and so do the small divisors of a flow that keeps volume.
  bool converges_slowly() const {
    return copy_.switches > orbit_.switches || LocalField(copy_).keeps_volume(ruler_.measured);
  }

  double disagreement() {
    const Averages &a = *averages_[0], &b = *averages_[1];
    double most = 0;
    still_ = true;
    for (const std::size_t i : States::first(system_.states) - transverse_.face.members) {
      if (is_pinned(orbit_, i)) continue;
      if (has(drifting_, i)) {
        const double turns = std::abs(a.rate(i)) + extent_.range(i) / extent_.duration;
        if (has(inquiry_.angles(), i)) most = std::max(most, std::abs(a.rate(i) - b.rate(i)) / turns);
        const bool swings =
            2 * std::abs(a.rate(i)) * extent_.duration < extent_.range(i) - inquiry_.noise() * inquiry_.size(orbit_, i);
        still_ = still_ && !has(inquiry_.angles(), i) && !swings;
        continue;
      }
      // A state that stands still may differ by the integrator's error, but not by its whole range.
      const double size = std::max(inquiry_.size(orbit_, i), has(system_.stretched, i) ? 0 : extent_.high[i]);
      const double range = extent_.range(i) + threshold::kTorusTolerance / threshold::kSmoothAgreement * size;
      const double scale = has(system_.stretched, i) ? range * a.second(system_, i) : range * range;
      most = std::max({most, std::abs(a.mean(i) - b.mean(i)) / range,
                       scale > 0 ? std::abs(a.second(system_, i) - b.second(system_, i)) / scale : 0});
      still_ = still_ && extent_.range(i) < inquiry_.noise() * size;
    }
    return most;
  }

  /// After conclude(). `steps` are those of the blocks.
  Task<bool> members_decline(std::int64_t steps) {
    const double duration = whole_.extent.duration * threshold::kDescentSteps / static_cast<double>(steps);
    co_return co_await declines_all_the_way(inquiry_, orbit_, transverse_.face, duration, transverse_.growth);
  }

  Finding conclude() {
    const Face& face = transverse_.face;
    const Averages &a = *averages_[0], &b = *averages_[1];
    transverse_.survey(inquiry_, copy_, extent_);
    for (const std::size_t i : face.members) {
      transverse_.growth[i] = face.outward(i) * b.rate(i);
      transverse_.error[i] = threshold::kSignificant * std::abs(a.rate(i) - b.rate(i)) +
                             threshold::kRounding * threshold::kGhostFall / extent_.duration;
      transverse_.compare(i, face.outward(i) * gain_rate(blocks_, i).mean);
    }
    if (const Reason reason = judge_extinction(transverse_, {}); reason != Reason::none) return refusal(reason);
    // What stands still without a forcing has its own check, and accumulators alone are no equilibrium.
    if (still_ && (!forced_ || drifting_.size() == system_.states)) return refusal(Reason::transient);

    Finding finding;
    finding.attractor = !still_           ? Attractor::quasiperiodic
                        : copy_.sliding() ? Attractor::pseudo_equilibrium
                                          : Attractor::equilibrium;
    const Rate exponent = stretching_rate(blocks_);
    // Shear shows that there are other tori beside this one.
    finding.isolated = b.stretching() - a.stretching() < threshold::kTorusShrinking;
    finding.lyapunov = exponent.mean;
    finding.stability = whole_.stretching < -threshold::kTorusWobble ? exponent.mean : 0;
    finding.stability_error = exponent.error;
    extent_.describe(system_, drifting_, finding);
    finding.rate = Numbers(system_.states, kNaN);
    for (const std::size_t i : system_.accumulators | inquiry_.angles()) finding.rate[i] = b.rate(i);
    for (const std::size_t i : States::first(system_.states) - drifting_)
      if (!is_pinned(orbit_, i)) finding.mean[i] = has(system_.stretched, i) ? b.second(system_, i) : b.mean(i);
    record_extinction(system_, transverse_, finding);
    if (const Reason reason = judge_preserve(blocks_, orbit_, finding); reason != Reason::none) return refusal(reason);
    inquiry_.attach_witness(finding, copy_, still_ ? 0 : extent_.duration);
    return finding;
  }

 private:
  /// Angles that turn in a fixed ratio are such a forcing. They make a conserved sum, which the tangent keeps to.
  bool has_two_clocks() const {
    const std::vector<ConservedSum>& sums = inquiry_.sums();
    return std::any_of(sums.begin(), sums.end(), [&](const ConservedSum& sum) {
      States terms;
      for (std::size_t i = 0; i < sum.weights.size(); ++i)
        if (sum.weights[i] != 0) terms.insert(i);
      return terms.size() > 1 && (terms - (drifting_ & inquiry_.angles())).empty();
    });
  }

  /// Keeps the orbit's own, less the part that only shifts the level of a vanishing species, and gives it length one.
  /// False if next to nothing is left: the orbit of the others contracts.
  bool start_tangent() {
    ruler_ = {{}, inquiry_.sizes(copy_), !forced_};
    for (const std::size_t i : States::first(system_.states) - transverse_.face.members)
      if (!is_pinned(copy_, i) && !has(drifting_ - inquiry_.angles(), i)) ruler_.measured.insert(i);
    if (may_shrink_ || ruler_.measured.empty()) copy_.tangents = {};
    if (copy_.tangents.count() == 0) return true;
    copy_.probe();
    LevelSet(inquiry_, copy_, drifting_ - inquiry_.angles()).project(copy_, ruler_.measured, ruler_.units);
    const double length = std::exp(ruler_.log_length(copy_, Numbers(copy_.field(), copy_.field() + system_.states)));
    for (std::size_t i = 0; i < system_.states; ++i)
      copy_.tangents[0][i] = has(ruler_.measured, i) ? copy_.tangents[0][i] / length : 0;
    return length > threshold::kClosed;
  }

  Inquiry& inquiry_;
  std::span<const RunBlock> blocks_;
  const System& system_;
  const Orbit& orbit_;
  Orbit copy_;
  RunBlock whole_;
  bool forced_;
  States drifting_;
  Transverse transverse_;
  std::array<std::optional<Averages>, 2> averages_;
  Extent extent_;
  Ruler ruler_;
  bool may_shrink_ = false, still_ = false;
};

}  // namespace

Task<TorusReport> check_torus(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit,
                              std::int64_t block_steps, double earlier) {
  TorusCheck check(inquiry, blocks, orbit);
  TorusReport report{refusal(check.judge_blocks())};
  if (report.finding.reason != Reason::none) co_return report;
  report.finding.reason = Reason::transient;
  const std::int64_t steps = block_steps * static_cast<std::int64_t>(blocks.size());
  const bool taken = co_await check.take_averages(steps);
  report.disagreement = taken ? check.disagreement() : kInfinity;
  if (!taken || !check.keeps_its_tangent()) co_return report;
  const bool kinked = check.converges_slowly() && earlier < kInfinity &&
                      static_cast<double>(steps) >= threshold::kKinkedSteps &&
                      report.disagreement < threshold::kKinkedAgreement &&
                      report.disagreement * threshold::kKinkedImprovement < earlier;
  report.finding = report.disagreement < threshold::kSmoothAgreement || kinked ? check.conclude() : Finding();
  if (!report.finding) co_return report;
  const bool declines = co_await check.members_decline(steps);
  if (!declines) report.finding = refusal(Reason::transient);
  co_return report;
}

}  // namespace regimap
