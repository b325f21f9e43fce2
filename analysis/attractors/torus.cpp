#include "analysis/attractors/torus.hpp"

#include "analysis/attractors/averages.hpp"
#include "analysis/attractors/descent.hpp"
#include "analysis/attractors/level_set.hpp"
#include "analysis/attractors/section.hpp"

namespace regimap {
namespace {

/// A stretch is given up after this many times the steps of the blocks: see kLongestLap.
constexpr std::int64_t kLongestStretch = 30;

/// So many returns are compared with the first. The search has had time to find longer laps that close.
constexpr int kComparedReturns = 64;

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
      // A tangent swings with the speed of the beat, which is very uneven beside a locking.
      wobble_ = std::max(wobble_, threshold::kTorusWobble + std::abs(block.stretching));
    }
    if (may_shrink_ ? stretching - least > wobble_ : std::abs(stretching) > wobble_ || most - least > 2 * wobble_)
      return Reason::transient;
    const double early = merged(blocks_.first(blocks_.size() / 2)).stretching, late = whole_.stretching - early;
    // Nor is it a trend to move by as much as one block does by chance.
    const double scatter = stretching_rate(blocks_).error * whole_.extent.duration;
    const double trend = threshold::kTorusTrend + scatter / std::sqrt(static_cast<double>(blocks_.size()));
    if (std::min(early, late) > 2 * trend || (std::max(early, late) < -trend && !may_shrink_)) return Reason::transient;
    // The run's errors carry it steadily across a family of tori. The averages are taken with far smaller ones.
    const double drift = threshold::kErrorPerStep * inquiry_.tolerance() * static_cast<double>(orbit_.steps) /
                         static_cast<double>(inquiry_.stride());
    return judge_steadiness(inquiry_, blocks_, orbit_, transverse_.face.members, drift);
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
      if (halt != Halt::arrived || !(std::abs(averages->stretching()) < wobble_)) co_return false;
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
      const double error =
          threshold::kTorusTolerance * size * std::sqrt(static_cast<double>(copy_.steps - orbit_.steps));
      const double range = extent_.range(i) + error / threshold::kSmoothAgreement;
      const double scale = range * (has(system_.stretched, i) ? a.second(system_, i) : extent_.range(i) + error);
      most = std::max({most, std::abs(a.mean(i) - b.mean(i)) / range,
                       scale > 0 ? std::abs(a.second(system_, i) - b.second(system_, i)) / scale : 0});
      still_ = still_ && extent_.range(i) < inquiry_.noise() * size;
    }
    return most;
  }

  /// Averages converge over a cycle too, which the orbit may have reached only just now. After disagreement().
  Task<bool> repeats(std::int64_t steps) {
    const std::optional<CrossSection> section = choose_section();
    if (!section || still_) co_return false;
    Orbit orbit = copy_;
    orbit.tangents = {};
    Leg whole = inquiry_.leg(orbit, steps);
    whole.tolerance = inquiry_.tolerance_for(orbit, threshold::kTorusTolerance);
    ReturnWatch watch(*section, orbit, false);
    std::optional<Orbit> first;
    for (int returns = 0; returns < kComparedReturns && orbit.steps < whole.last_step;) {
      Leg leg = whole;
      watch.aim(leg);
      const Halt halt = co_await inquiry_.follow(orbit, leg);
      if (is_final(halt)) break;
      if (!watch.has_returned(leg, orbit, halt)) continue;
      if (!first) {
        first = orbit;
      } else if (distance(*first, orbit) * ++returns < threshold::kChanceClosure) {
        co_return true;
      }
    }
    co_return false;
  }

  /// After conclude().
  Task<bool> members_decline() {
    co_return co_await declines_all_the_way(inquiry_, orbit_, transverse_.face,
                                            time_of(threshold::kDescentSteps, blocks_), transverse_.growth);
  }

  Finding conclude() {
    const Face& face = transverse_.face;
    const Averages &a = *averages_[0], &b = *averages_[1];
    transverse_.survey(inquiry_, copy_, extent_);
    for (const std::size_t i : face.members) {
      transverse_.growth[i] = face.outward(i) * b.rate(i);
      transverse_.error[i] = threshold::kSignificant * std::abs(a.rate(i) - b.rate(i)) +
                             threshold::kRounding * threshold::kGhostFall / extent_.duration;
      transverse_.compare(i, face.outward(i) * decline_rate(blocks_, system_, i).mean);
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
    finding.stability = whole_.stretching < -wobble_ ? exponent.mean : 0;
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
  /// A phase of the forcing, or a level of the state that swings most widely. A forcing with two periods has none.
  std::optional<CrossSection> choose_section() const {
    std::optional<CrossSection> section;
    if (const std::optional<double> period = inquiry_.forcing().period; forced_)
      return period ? std::optional(CrossSection{*period, 0, kSectionCut * *period}) : std::nullopt;
    double widest = 0;
    for (const std::size_t i : ruler_.measured) {
      const double width = std::min(extent_.range(i) / ruler_.units[i], 1.0);
      if (!(width > widest)) continue;
      widest = width;
      section = {0, i, extent_.low[i] + kSectionCut * extent_.range(i)};
      if (!has(drifting_, i)) continue;
      section->direction = averages_[1]->rate(i) > 0 ? 1 : -1;
      section->turn = section->direction * inquiry_.period_of(i);
    }
    return section;
  }

  /// As a share of the widest range, or of a unit if that is less.
  double distance(const Orbit& a, const Orbit& b) const {
    double gap = 0, widest = 0;
    for (const std::size_t i : ruler_.measured) {
      gap = std::max(gap, std::abs(inquiry_.gap(a, b, i, ruler_.units[i])));
      widest = std::max(widest, extent_.range(i) / ruler_.units[i]);
    }
    return gap / std::min(widest, 1.0);
  }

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
  double wobble_ = 0;  ///< in e-folds: the most that the tangent may grow or shrink
  bool may_shrink_ = false, still_ = false;
};

}  // namespace

Task<TorusReport> check_torus(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, double earlier) {
  TorusCheck check(inquiry, blocks, orbit);
  TorusReport report{refusal(check.judge_blocks())};
  if (report.finding.reason != Reason::none) co_return report;
  report.finding.reason = Reason::transient;
  const std::int64_t steps = merged(blocks).steps;
  const bool taken = co_await check.take_averages(steps);
  report.disagreement = taken ? check.disagreement() : kInfinity;
  if (!taken || !check.keeps_its_tangent()) co_return report;
  const bool kinked = check.converges_slowly() && earlier < kInfinity &&
                      static_cast<double>(steps) >= threshold::kKinkedSteps &&
                      report.disagreement < threshold::kKinkedAgreement &&
                      report.disagreement * threshold::kKinkedImprovement < earlier;
  report.finding = report.disagreement < threshold::kSmoothAgreement || kinked ? check.conclude() : Finding();
  if (!report.finding) co_return report;
  const bool repeats = co_await check.repeats(steps);
  const bool declines = co_await check.members_decline();
  if (repeats || !declines) report.finding = refusal(Reason::transient);
  co_return report;
}

}  // namespace regimap
