#include "engine/version.hpp"

namespace regimap {

std::string_view version() { return REGIMAP_VERSION; }

}  // namespace regimap
