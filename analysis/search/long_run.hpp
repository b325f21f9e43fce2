// Records an orbit that is slow to settle in blocks, and keeps its tangent.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

class LongRun {
 public:
  /// Gives `orbit` a tangent. The members of `ghosts` have no part in its length.
  LongRun(Inquiry& inquiry, Orbit& orbit, const States& ghosts = {});

  /// The value of Orbit::steps at which the present block ends.
  std::int64_t block_end() const { return block_end_; }

  /// Adds the stretch that has brought `orbit` here, and closes the block if it is full. A shift along an `autonomous`
  /// orbit is another orbit of the same system, so that part of the tangent is dropped.
  void add(Orbit& orbit, const Extent& extent, const States& engaged, bool autonomous);

  /// The logarithm of the growth of the tangent of `orbit` since the start.
  double stretching(const Orbit& orbit) const;
  /// In e-folds, the most that the tangent has grown before sticking or a reset wiped it out.
  double forgotten() const { return forgotten_; }
  /// How often that has happened.
  std::int64_t fresh_starts() const { return fresh_starts_; }

  /// Whether the time from one sticking to the next is often the same. That is then the true lap, which errors only
  /// sometimes lose.
  bool repeats_between_stickings() const;

  /// The closed blocks, less the first quarter, which is taken for the transient. None, if they are too few.
  std::span<const RunBlock> blocks() const;

 private:
  Tangents::Accuracy accuracy(const Orbit& orbit) const;
  void seed(Orbit& orbit);
  void open_block(const Orbit& orbit);
  double length(const Orbit& orbit) const;
  void renormalise(Orbit& orbit, bool autonomous);

  Inquiry& inquiry_;
  States ghosts_, measured_;
  std::vector<RunBlock> blocks_;
  RunBlock open_;
  std::vector<double> stickings_;  ///< their times
  Numbers levels_;                 ///< at the start of the open block
  std::int64_t first_step_, block_steps_, block_end_ = 0, breaches_ = 0, fresh_starts_ = 0;
  double stretching_ = 0, stretching_when_seeded_ = 0, forgotten_ = 0;
  bool seeded_ = false;  ///< with a tangent that is not zero, as it is where the orbit has no free direction
};

}  // namespace regimap
