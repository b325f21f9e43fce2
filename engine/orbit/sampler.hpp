// Records an orbit densely enough to draw.
#pragma once

#include "engine/orbit/leg.hpp"

namespace regimap {

class Sampler : public Observer {
 public:
  explicit Sampler(std::vector<Sample>& samples) : samples_(samples) {}
  void step(const Orbit& orbit, const Piece& piece) override;

 private:
  std::vector<Sample>& samples_;
  std::int64_t switches_ = -1;
};

}  // namespace regimap
