// Model files. Every fault in one is an InputError that names the file, the line and the cause.
#pragma once

#include <set>
#include <string_view>

#include "engine/model/model.hpp"

namespace regimap {

inline constexpr std::size_t kMaxParameters = 1000;
inline constexpr std::size_t kMaxDefinitions = 10000;
inline constexpr std::size_t kMaxModes = 64;

/// `text` is UTF-8; `file` only names it in messages.
Model parse_model(std::string_view text, const std::string& file);

/// A built-in model by its name, or else a model file by its path.
Model load_model(const std::string& name_or_path);

struct NamedText {
  std::string file, text;
};

/// The text of the built-in model of that name, or else of the file at that path from `folder`.
NamedText find_model(const std::string& name_or_path, const std::string& folder = {});

/// The model's parameters and initial values. Each of `settings` is "NAME=VALUE", where VALUE may be a formula; the
/// defaults that depend on NAME follow it.
std::vector<double> default_cell(const Model& model, const std::vector<std::string>& settings = {});

/// The names of the inputs that the model's formulas read: parameters, states, then "t".
std::vector<std::string> input_names(const Model& model);

struct ModelFile {
  Model model;
  std::set<std::string> used;  ///< the names that its formulas mention
};

/// As parse_model, with more parameters after the file's own, for a sweep's `preserve` condition to read.
ModelFile read_model(std::string_view text, const std::string& file, const std::vector<std::string>& more_parameters);

}  // namespace regimap
