// A sweep file, read and checked: which cells to compute, how, and what to keep.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "analysis/solver.hpp"
#include "engine/model/variables.hpp"

namespace regimap {

inline constexpr std::size_t kMaxAxes = 16;
inline constexpr std::uint64_t kMaxAxisValues = 10'000'000;
inline constexpr std::uint64_t kMaxCells = 1'000'000'000'000;

/// All that a sweep was read from, as UTF-8. Stored in a result file, it rebuilds the sweep without any other file.
struct SweepSource {
  std::string file, text;  ///< the text is empty for a bare model
  std::string model_file, model_text;
  std::map<std::string, std::string> tables;  ///< the text of each CSV file, by its path from the sweep's folder
  std::vector<std::string> settings;          ///< "NAME=VALUE", from --set
};

struct Axis {
  std::string name;                          ///< of the dimension
  std::vector<std::string> names;            ///< of what it sets: just `name`, unless it is paired
  std::vector<std::vector<double>> columns;  ///< the values of each of `names`
  bool paired = false;                       ///< given by `names` or `file`; its own coordinate is the row number
  bool spaced = false;                       ///< given by `from`, `to` and `count`
  bool log = false;
  bool carry = false;  ///< each cell starts where the one before it on this axis ended

  std::size_t size() const { return columns.front().size(); }
};

/// `count` values from `from` to `to`. The ends are exact, and a value that is a short decimal is that decimal.
std::vector<double> spaced_values(double from, double to, std::size_t count, bool log);

/// A parameter, an initial value or a new name, and the interval over which an analysis moves it.
struct Range {
  std::string name;
  double from = 0, to = 0;
};

struct Threshold {
  Range range;
  Outcome outcome = Outcome::preserved;
  std::size_t scan = 32;    ///< intervals of the scan that comes before bisection
  double tolerance = 1e-8;  ///< relative

  /// A condition on fields, whose input i is the field `reads[i]`. It takes the place of `outcome`, unless `both`.
  std::optional<Expr> when = {};
  std::vector<std::string> reads = {};
  std::string when_text = {};
  bool both = false;

  /// What is sought, in words.
  std::string goal() const {
    const std::string label(name(outcome));
    return !when ? label : both ? label + " and " + when_text : when_text;
  }
};

struct Refine {
  int levels = 1;
};

struct Basins {
  std::size_t samples = 256;
  std::uint64_t seed = 1;
  std::vector<Range> box;  ///< states, in the model's order
};

struct Continuation {
  Range range;
  std::optional<Range> second;
};

struct Sweep {
  SweepSource source;
  std::string title;  ///< the sweep's, or else the model's
  Model model;        ///< with the sweep's `preserve`, observables and labels
  std::vector<Axis> axes;
  RunOptions run;
  std::vector<std::string> derived;  ///< in the file's order
  std::vector<std::string> fields;   ///< the datasets to write, in the order of available_fields

  std::optional<Threshold> threshold;
  std::optional<Refine> refine;
  std::optional<Basins> basins;
  std::optional<Continuation> continuation;

  /// The model's parameters and states, then t (which is 0), then new and derived names. Grid evaluates them.
  /// A name on an axis has the axis's first value.
  std::vector<Variable> variables;
  std::vector<Expr> derived_values;
  std::optional<Expr> where;

  /// The product of the axes' sizes, before any refinement.
  std::uint64_t cell_count() const;
  std::optional<std::size_t> carried_axis() const;
  bool writes(std::string_view field) const;
};

/// Reads a sweep file, a model file or a built-in model's name; a bare model is a sweep of one cell.
/// `settings` are "NAME=VALUE"; one that names an axis is refused.
Sweep load_sweep(const std::string& name_or_path, const std::vector<std::string>& settings = {});

/// As load_sweep, but without axes: each name on one has its value from `settings`, or else the axis's first value.
/// Setting a paired axis by its own name chooses a row.
Sweep load_one_cell(const std::string& name_or_path, const std::vector<std::string>& settings = {});

/// The sweep of one cell of the model in `text`. Its data files are read from the folder of `file`.
Sweep sweep_of_model(const std::string& file, const std::string& text);

/// Builds a sweep from texts alone, and opens no file.
Sweep parse_sweep(const SweepSource& source);

/// The name of every field that the sweep can write, in the order of field_catalogue.
std::vector<std::string> available_fields(const Sweep& sweep);

}  // namespace regimap
