#pragma once

#include "api/regimap/regimap.hpp"
#include "engine/error.hpp"

namespace regimap {

/// Runs `work`, and gives its InputError the type that the public header declares.
template <class Work>
auto with_public_errors(const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw BadInput(error.what());
  }
}

}  // namespace regimap
