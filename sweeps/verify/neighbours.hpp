// What becomes of orbits that start next to a plain run.
#pragma once

#include "sweeps/verify/plain_run.hpp"

namespace regimap::plain {

enum class Response : std::uint8_t {
  unclear,
  returns,
  stays,  ///< as far off as it was put: the orbit is one of a family
  leaves,
};

/// Nudges `from`, a point of `settled`, which is a lap or a time at rest, by `share` along the line to `towards`, and
/// follows it for twice `duration`. `steps` is what the orbit itself takes for that duration.
Response respond_to_nudge(const PlainRun& run, const Passage& settled, const Orbit& from, const Orbit& towards,
                          const States& states, double share, double duration, std::int64_t steps);

/// A point of the lap at which a nudge can move all of `states`: its end, unless a species is in a trough there.
Orbit point_to_nudge(const PlainRun& run, const Passage& lap, const States& states);

struct Separation {
  int count = 0;        ///< how many times a neighbour, put back each time, has moved a million times as far away
  double exponent = 0;  ///< the mean rate at which it did so
  double duration = 0;
};

/// Follows the orbit on from `before` with a neighbour beside it, for as long again or until they have parted `enough`
/// times.
Separation separate_neighbours(const PlainRun& run, const Passage& before, const States& states, int enough);

}  // namespace regimap::plain
