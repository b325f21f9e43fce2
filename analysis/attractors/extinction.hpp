// The one rule by which species are found to die out, whatever the attractor of the others.
//
// A check measures that attractor with *ghosts*: the species in question, in their present proportions, but so rare
// that they act on nothing. Their growth rates there are the exponents transverse to the face on which they are absent.
#pragma once

#include "analysis/attractors/extent.hpp"
#include "analysis/attractors/inquiry.hpp"
#include "analysis/attractors/local_field.hpp"

namespace regimap {

/// States that are proposed to tend to the edge of their range.
struct Face {
  States members;
  States full;  ///< the members that are shares and tend to their whole; all others tend to zero

  bool empty() const { return members.empty(); }
  /// The sign of the working coordinate's change when a member moves away from the face.
  double outward(std::size_t i) const { return has(full, i) ? -1 : 1; }
  /// The logarithm of a member's distance from the face.
  double level(const Orbit& orbit, std::size_t i) const {
    return has(orbit.system().stretched, i) ? outward(i) * orbit.state()[i] : orbit.log_value(i);
  }
  /// As Inquiry::fall, but negative for a share that is at the end of its range opposite to the face.
  double fall(const Inquiry& inquiry, const Orbit& orbit, std::size_t i) const {
    return has(orbit.system().logits, i) ? -level(orbit, i) : inquiry.fall(orbit, i);
  }
  /// Adds a state whose working coordinate is changing with this sign.
  void add(const System& system, std::size_t i, double change) {
    members.insert(i);
    if (change > 0 && has(system.logits, i)) full.insert(i);
  }

  /// Puts the members of `point`, in working coordinates, exactly on the face.
  void remove(const System& system, double* point) const;
  /// Turns them into ghosts.
  void make_ghosts(const System& system, double* point) const;
};

/// The members that something other than the members feeds, at the point of `field`.
States fed_members(LocalField field, const Face& face);
/// The largest part of `face` that nothing outside that part feeds at the orbit.
Face unfed_part(const Orbit& orbit, Face face);

/// A member declines no faster than what flows into it, even if that is a product or a power of the others, which
/// ghosts do not show. Raises `growth` to that, from the `field` near the face.
void allow_for_inflows(const LocalField& field, const Face& face, Numbers& growth);

/// How members that decline at different rates draw apart, in stages that double the gap between them.
class Parting {
 public:
  /// Rates that differ by less than the share `noise` are the same.
  Parting(const Orbit& orbit, const Face& face, const Numbers& growth, double noise);

  /// None, if the members keep together.
  int stages() const { return stages_; }
  /// In e-folds, how far a member has fallen behind the slowest by then.
  double fall(std::size_t i, int stage) const {
    return std::ldexp((growth_[slowest_] - growth_[i]) / (growth_[slowest_] - growth_[fastest_]), stage);
  }
  /// Whether, at these rates, the gap closes again, so that it never gets wider.
  bool turns_back(const Numbers& rates) const { return rates[fastest_] >= rates[slowest_]; }

 private:
  const Numbers& growth_;
  std::size_t slowest_ = 0, fastest_ = 0;
  int stages_ = 0;
};

/// What a check has measured of a face. Rates are per head and per unit time, with one entry for each state.
struct Transverse {
  Transverse(const Face& proposed, std::size_t states) : face(proposed), growth(states), error(states), worst(states) {}

  /// Sets `invariant` and `negligible` from a stretch with the `extent`, which has the ghosts of `orbit`.
  void survey(const Inquiry& inquiry, const Orbit& orbit, const Extent& extent);
  /// Sets `worst` from the rate that a member has on the orbit itself.
  void compare(std::size_t i, double felt) { worst[i] = felt + threshold::kFeltMargin * std::abs(felt - growth[i]); }

  Face face;
  bool invariant = true;   ///< members that are absent stay so
  bool negligible = true;  ///< the ghosts stay so all the way round
  Numbers growth, error;   ///< of the ghosts
  Numbers worst;           ///< a bound on the rate at all levels between the orbit's and the ghosts'
};

/// Reason::none if the members tend to the face: their absence is invariant, each ghost stays negligible and declines
/// by more than its error, and so does each member on its way there. Where a ghost neither grows nor declines, the
/// member must be among the `dwindling`.
Reason judge_extinction(const Transverse& transverse, const States& dwindling);

/// Writes members that have passed that rule into `finding`, whose ranges and stability must be set.
void record_extinction(const System& system, const Transverse& transverse, Finding& finding);

}  // namespace regimap
