// XPPAUT's .ode files.
#pragma once

#include "engine/model/import/draft.hpp"

namespace regimap::foreign {

Draft from_xppaut(std::string_view text, const std::string& file);

}  // namespace regimap::foreign
