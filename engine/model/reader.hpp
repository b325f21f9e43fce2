// Model files. Every fault in one is an InputError that names the file, the line and the cause.
#pragma once

#include <set>
#include <string_view>

#include "engine/formula/parser.hpp"
#include "engine/model/model.hpp"

namespace regimap {

inline constexpr std::size_t kMaxParameters = 1000;
inline constexpr std::size_t kMaxDefinitions = 10000;
inline constexpr std::size_t kMaxModes = 64;
inline constexpr std::size_t kMaxObservables = 64;

/// Gives the text of the data file that an entry names. If it is empty, files are read from the model's folder.
using DataFiles = std::function<std::string(const Entry& file)>;

/// `text` is UTF-8; `file` names it in messages.
Model parse_model(std::string_view text, const std::string& file, const DataFiles& files = {});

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

/// Reads `model` again, with more parameters after the file's own, for a sweep's formulas to read. Opens no file.
ModelFile reread_model(const Model& model, const std::vector<std::string>& more_parameters);

/// `formula`, which was read in scope_of(model), as it is followed along an orbit: a parameter that resets change has
/// its present value, not its first.
Expr along_orbit(const Model& model, Expr formula);

/// Adds the entries of an [observables] table, each in place of any that has its name. `scope` must know `t`.
void add_observables(std::span<const Entry> entries, Scope& scope, Model& model);

/// Adds the entries of a [labels] table, each in place of any that has its name.
void add_labels(std::span<const Entry> entries, Model& model);

/// The path that `entry` gives. Throws InputError if TOML has taken a backslash in it for an escape.
std::string path_in(const Entry& entry);

}  // namespace regimap
