// Writes an HDF5 file that netCDF readers open too, and that appears whole or not at all.
#pragma once

#include <future>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "sweeps/results/hdf5.hpp"

namespace regimap {

/// Everything is in the root group, and the same calls give the same bytes.
class NetcdfWriter {
 public:
  using Dimensions = std::vector<std::string>;

  /// Writes under a temporary name: `temporary` if given, else one beside `path`. An unwritable place is an InputError.
  explicit NetcdfWriter(std::string path, std::string temporary = {});
  /// Removes the temporary file, unless it was committed.
  ~NetcdfWriter();
  NetcdfWriter(const NetcdfWriter&) = delete;
  NetcdfWriter& operator=(const NetcdfWriter&) = delete;

  /// A dimension with a coordinate of the same name.
  void add_dimension(const std::string& name, std::span<const double> values);
  /// A dimension whose coordinate is 0, 1, 2... It may be empty.
  void add_dimension(const std::string& name, std::uint64_t size);

  /// A whole dataset, in row-major order.
  void add(const std::string& name, const Dimensions& dimensions, std::span<const double> values);
  void add(const std::string& name, const Dimensions& dimensions, std::span<const std::int64_t> values);
  /// With `labels`, the meanings of 0, 1, 2..., it gets the CF attributes flag_values and flag_meanings.
  void add(const std::string& name, const Dimensions& dimensions, std::span<const std::int8_t> values,
           const std::vector<std::string>& labels = {});

  /// A dataset to be filled chunk by chunk. Chunks that are never written read as NaN or 0.
  void add_chunked(const Field& field, const Dimensions& dimensions, const Shape& chunk);
  /// `bytes` are already shuffled and deflated; for a dataset with no dimensions, they are the plain value.
  void write_chunk(const std::string& name, const Shape& origin, std::span<const std::byte> bytes);

  /// An attribute of the named dataset, or of the file if `dataset` is empty.
  void set_text(const std::string& dataset, const std::string& name, const std::string& text);
  void set_words(const std::string& dataset, const std::string& name, const std::vector<std::string>& words,
                 char separator = ' ');
  void set_integers(const std::string& dataset, const std::string& name, std::span<const std::int64_t> values);
  void set_integer(const std::string& dataset, const std::string& name, std::int64_t value);
  void set_number(const std::string& dataset, const std::string& name, double value);
  /// Sets format_version, regimap_version, `kind` (such as "map") and all that the sweep was read from.
  void set_provenance(const std::string& kind, const SweepSource& source);

  /// A second handle, through which a ResultReader sees what has been written so far.
  hdf5::Handle reopen() const;
  /// Syncs what has been written in the background, so that commit() has little to wait for.
  void start_writeback();
  /// Closes the file, syncs it and gives it its name, replacing any file of that name.
  void commit();

 private:
  /// Checks the result of an HDF5 call that reaches the disk.
  void written(std::int64_t status) const;
  Shape shape_of(const Dimensions& dimensions) const;
  void create(const Field& field, const Dimensions& dimensions, const Shape& shape, const Shape& chunk = {});
  void add_whole(const Field& field, const Dimensions& dimensions, const void* values, std::size_t count);
  void make_dimension(const std::string& name, FieldType type, const void* values, std::uint64_t size);
  void set(const std::string& dataset, const std::string& name, std::int64_t type, const Shape& shape,
           const void* values);

  std::string path_, temporary_;
  hdf5::Handle file_;
  std::future<void> writeback_;
  std::map<std::string, hdf5::Handle> datasets_;
  std::map<std::string, std::uint64_t> dimensions_;
  std::vector<std::int64_t> text_checksums_;  ///< HDF5 keeps none for texts
};

}  // namespace regimap
