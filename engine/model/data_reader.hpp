// The [data.NAME] tables of a model file.
#pragma once

#include "engine/model/reader.hpp"

namespace regimap {

inline constexpr std::size_t kMaxDataTables = 64;
inline constexpr std::size_t kMaxDataPoints = 1'000'000;  ///< in all the tables of a model

/// Adds each of `tables` to `model`, and to `scope` as a function of one argument.
void read_data_tables(std::span<const Entry> tables, const DataFiles& files, Scope& scope, Model& model);

}  // namespace regimap
