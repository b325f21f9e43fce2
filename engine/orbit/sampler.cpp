#include "engine/orbit/sampler.hpp"

#include <algorithm>
#include <utility>

namespace regimap {

void Sampler::step(const Orbit& orbit, const Piece& piece) {
  // A Taylor step can span a good part of a lap. Very long records keep only the ends of steps.
  const int parts = samples_.size() > 500000 || piece.order <= 3 ? 1 : 12;
  const bool after_event = std::exchange(switches_, orbit.switches) != orbit.switches;
  const Sample end = orbit.sample();
  for (int part = after_event ? 0 : 1; part < parts; ++part) {
    Sample sample = end;
    const double s = piece.duration * part / parts;
    sample.t = std::max(piece.t + s, samples_.empty() ? 0 : samples_.back().t);
    for (std::size_t i = 0; i < sample.state.size(); ++i) sample.state[i] = orbit.natural(i, piece.value(i, s));
    if (samples_.empty() || sample.t > samples_.back().t || sample.state != samples_.back().state)
      samples_.push_back(sample);
  }
  samples_.push_back(end);
  for (std::size_t i = 0; i < end.state.size(); ++i)
    if (orbit.absent(i)) samples_.back().state[i] = 0;
}

}  // namespace regimap
