// SBML files, Levels 1 to 3, without packages.
#pragma once

#include "engine/model/import/draft.hpp"

namespace regimap::foreign {

Draft from_sbml(std::string_view text, const std::string& file);

}  // namespace regimap::foreign
