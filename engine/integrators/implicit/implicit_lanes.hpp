// The orbits of one batch that take implicit steps.
#pragma once

#include "engine/integrators/implicit/implicit.hpp"
#include "engine/integrators/task.hpp"

namespace regimap {

/// It gives the steps to a leg's observer and statistics itself, and leaves events to react().
class ImplicitLanes {
 public:
  struct Stopped {
    void* owner;
    int stop;
  };

  explicit ImplicitLanes(const ImplicitMethod& method);
  ~ImplicitLanes();

  /// The orbits in lanes, or waiting for one.
  int load() const { return load_; }
  /// Whether some motion has an orbit for every lane.
  bool full() const { return load_ > 0 && fullest_is_full(); }
  /// `owner` comes back with the stop.
  void admit(Request& request, void* owner);
  /// Takes a few steps, and returns the orbits that have left their lanes. The result lasts until the next call.
  std::span<const Stopped> step();

 private:
  class Block;
  Block& fullest() const;
  bool fullest_is_full() const;

  const ImplicitMethod& method_;
  std::vector<std::unique_ptr<Block>> blocks_;  ///< by motion
  std::vector<Stopped> stopped_;
  int load_ = 0;
};

}  // namespace regimap
