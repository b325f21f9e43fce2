// What a continuation found, as tables and as JSON.
#pragma once

#include "analysis/continuation/continuation.hpp"

namespace regimap::cli {

/// The points, the branches and the curves.
std::string diagram_tables(const Diagram& diagram);

/// The same, after what they were started from and the rest points there.
std::string continuation_tables(const ContinuationResult& result);

std::string continuation_json(const ContinuationResult& result);

/// For the diagram of a map's borders.
std::string borders_tables(const Diagram& diagram);
std::string borders_json(const Diagram& diagram);

/// A row for each time of each profile.
std::string profiles_csv(const Diagram& diagram);

}  // namespace regimap::cli
