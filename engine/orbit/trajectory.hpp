// The record of one orbit, for tables and pictures.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace regimap {

enum class EventKind : std::uint8_t { cross, slide_start, slide_end, transition };

constexpr std::string_view name(EventKind kind) {
  constexpr std::array<std::string_view, 4> names{"cross", "slide_start", "slide_end", "transition"};
  return names.at(static_cast<std::size_t>(kind));
}

struct Sample {
  double t = 0;
  std::vector<double> state;
  std::size_t mode = 0;
  std::optional<std::size_t> sliding;  ///< the surface, numbered as by make_piecewise
};

struct Event {
  EventKind kind = EventKind::cross;
  std::string name;
  std::size_t index = 0;  ///< of the surface or the transition
  Sample after;
};

struct Trajectory {
  std::vector<Event> events;
  std::vector<Sample> samples;  ///< close enough to join with lines; a jump has one on each side
};

}  // namespace regimap
