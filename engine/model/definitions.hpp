// The [definitions] of a model file: named formulas and functions, which may use each other in any order.
#pragma once

#include "engine/formula/parser.hpp"
#include "engine/model/model.hpp"

namespace regimap {

/// Whether the key of `entry` has arguments, as "holling(u, h)" does.
bool defines_function(const Entry& entry);

/// Adds `entries` to `scope`, which has every other name already, and to `model`.
void read_definitions(std::span<const Entry> entries, Scope& scope, Model& model);

}  // namespace regimap
