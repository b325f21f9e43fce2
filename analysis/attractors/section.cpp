#include "analysis/attractors/section.hpp"

namespace regimap {

ReturnWatch::ReturnWatch(const CrossSection& section, const Orbit& orbit, bool on_section) : section_(section) {
  if (section.stroboscopic()) {
    first_time_ = on_section ? orbit.t() : section.level;
    returns_ = std::floor((orbit.t() - first_time_) / section.period) + 1;
    return;
  }
  const double now = orbit.state()[section.state];
  plane_.normal = Numbers(orbit.system().states);
  plane_.normal[section.state] = 1;
  plane_.offset = section.level;
  if (section.turn != 0) {
    const double turns = (now - section.level) / section.turn;
    plane_.offset += section.turn * ((on_section ? std::round(turns) : std::floor(turns)) + 1);
  }
  side_ = on_section && section.turn == 0 ? section.direction : now > plane_.offset ? 1 : -1;
}

void ReturnWatch::aim(Leg& leg) const {
  if (section_.stroboscopic()) {
    leg.until = std::min(leg.until, first_time_ + returns_ * section_.period);
  } else {
    leg.section = &plane_;
    leg.section_side = side_;
  }
}

bool ReturnWatch::has_returned(const Leg& leg, const Orbit& orbit, Halt halt) {
  if (section_.stroboscopic()) {
    if (halt != Halt::arrived || orbit.t() < first_time_ + returns_ * section_.period) return false;
    ++returns_;
    return true;
  }
  side_ = leg.section_side;
  if (halt != Halt::returned) return false;
  if (section_.direction == 0) section_.direction = side_;
  if (side_ != section_.direction) return false;
  if (section_.turn != 0) {
    plane_.offset += section_.turn;
    side_ = -side_;
  }
  return true;
}

}  // namespace regimap
