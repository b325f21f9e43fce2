// MathML's operators and functions, in the language of model files.
#pragma once

#include <optional>

#include "engine/model/import/text.hpp"

namespace regimap::foreign::sbml {

/// The builtin called `name`, applied to `operands`. Empty if there is none that takes so many.
std::optional<Text> apply_builtin(std::string_view name, std::vector<Text> operands);

}  // namespace regimap::foreign::sbml
