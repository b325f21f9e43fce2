// What `regimap check` says of a model's structure.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/model/model.hpp"

namespace regimap::cli {

struct StructureReport {
  std::vector<std::pair<std::string, std::vector<std::string>>> sections;  ///< headings and their lines
  std::string json;                                                        ///< the same as one object
};

/// Of the first of `cells`, which are rows of Model::cell_size() numbers. It also says if the others differ in kind.
StructureReport report_structure(const Model& model, std::span<const double> cells);

}  // namespace regimap::cli
