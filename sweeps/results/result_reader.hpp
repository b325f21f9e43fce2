// Reads a result file. A file that is missing, damaged or not ours gives an InputError that says so.
#pragma once

#include <map>
#include <optional>

#include "sweeps/results/disk.hpp"
#include "sweeps/results/hdf5.hpp"
#include "sweeps/tiles/tile.hpp"

namespace regimap {

/// Raised only by a change that older programs would misread.
inline constexpr std::int64_t kFormatVersion = 1;

/// Threads may read side by side. A file whose kind() is not "map" has no axes and no fields; read its datasets by
/// name.
class ResultReader {
 public:
  explicit ResultReader(std::string path);
  /// Reads a file that is already open; `path` is for messages.
  ResultReader(std::string path, hdf5::Handle file);
  /// Reads the file `copy`, and calls it `path` in messages.
  static ResultReader of_copy(const std::string& copy, std::string path);

  const std::string& path() const { return path_; }
  /// "map" from `run` and `merge`, "continuation" from `continue`.
  const std::string& kind() const { return kind_; }
  /// False for a partial map, whose missing cells are `not_run`, NaN or 0.
  bool complete() const;
  /// False if no field asked for classification, so that `undecided` in outcome_counts() means only "integrated".
  bool classified() const;

  /// The axes as stored, so the fine ones after [refine]; the fields in the file's order; and the shape of the chunks.
  /// Reading is fastest in blocks of whole chunks, such as those of layout().tiling().
  const Layout& layout() const { return layout_; }
  const std::vector<Axis>& axes() const { return layout_.axes; }
  const std::vector<Field>& fields() const { return layout_.fields; }
  /// The field of that name, or else the one that would have it if an axis had not. Null if there is none.
  const Field* find_field(std::string_view name) const;
  OutcomeCounts outcome_counts() const;

  /// A block of any dataset, in row-major order. With `stride`, block.extent values are taken that far apart.
  std::vector<double> read(const std::string& dataset, const Block& block, const Shape& stride = {}) const;
  std::vector<std::int8_t> read_codes(const std::string& dataset, const Block& block, const Shape& stride = {}) const;
  /// A block of cells, with the row of each if the field has rows.
  std::vector<double> read(const Field& field, const Block& cells) const;
  /// A whole dataset.
  std::vector<double> read(const std::string& dataset) const;

  /// Every dataset, in the order written.
  const std::vector<std::string>& datasets() const { return names_; }
  bool has(std::string_view dataset) const;
  Shape shape(const std::string& dataset) const;
  /// The flag_meanings of a dataset, or none.
  std::vector<std::string> labels(const std::string& dataset) const;

  /// An attribute of the named dataset, or of the file if `dataset` is empty; nothing if it is absent.
  std::optional<std::string> text(const std::string& dataset, const std::string& name) const;
  std::vector<double> numbers(const std::string& dataset, const std::string& name) const;

  /// What the result was computed from; parse_sweep(source()) rebuilds the sweep.
  SweepSource source() const;
  /// That sweep with the fields and the horizon that this file was computed with.
  Sweep sweep() const;

 private:
  void read_contents();
  Axis read_axis(const std::string& name) const;
  Field read_field(const std::string& name) const;
  std::int64_t open(const std::string& dataset) const;
  void read_block(const std::string& dataset, const Block& block, const Shape& stride, FieldType type,
                  void* values) const;
  /// Runs `reading` in its turn, and reports a failure of HDF5 as damage to the file.
  template <class Reading>
  auto guarded(Reading reading) const;
  [[noreturn]] void damaged(const std::string& cause) const;

  std::string path_, kind_;
  hdf5::Handle file_;
  std::optional<File> bytes_;  ///< the same file, unless it is still being written
  mutable std::map<std::string, hdf5::Handle> open_;
  std::vector<std::string> names_;
  std::vector<double> text_checksums_;
  Layout layout_;
};

}  // namespace regimap
