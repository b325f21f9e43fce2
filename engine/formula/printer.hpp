// Formulas as text, in the language of model files.
#pragma once

#include <string>

#include "engine/formula/graph.hpp"

namespace regimap {

/// `formula` with as few parentheses as keep its meaning. Shared subexpressions can make the text of a small graph
/// enormous, so it is cut at `max_length` characters and then ends in "...". An input without a name prints as "_7".
std::string to_text(Expr formula, std::span<const std::string> input_names, std::size_t max_length = 200);

}  // namespace regimap
