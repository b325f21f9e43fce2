#include "sweeps/results/netcdf_writer.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <hdf5.h>
#include <hdf5_hl.h>
#include <unistd.h>

#include <numeric>

#include "engine/version.hpp"
#include "sweeps/results/checksum.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

using hdf5::check;
using hdf5::Handle;

constexpr unsigned kInOrder = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;  // as netCDF requires

Handle creation_properties(hid_t kind) {
  Handle properties(H5Pcreate(kind));
  check(H5Pset_attr_creation_order(properties, kInOrder));
  check(H5Pset_obj_track_times(properties, false));
  return properties;
}

/// However it is stored, every value is under a checksum: that of the dataset's header, of deflate, or its own.
Handle dataset_properties(const Shape& shape, const Shape& chunk) {
  Handle properties = creation_properties(H5P_DATASET_CREATE);
  if (shape.empty()) check(H5Pset_layout(properties, H5D_COMPACT));
  if (shape.empty() || cell_count(shape) == 0) return properties;
  const Shape& stored = chunk.empty() ? shape : chunk;
  const std::vector<hsize_t> extents(stored.begin(), stored.end());
  check(H5Pset_chunk(properties, static_cast<int>(extents.size()), extents.data()));
  if (chunk.empty()) {
    check(H5Pset_fletcher32(properties));
  } else {
    check(H5Pset_shuffle(properties));
    check(H5Pset_deflate(properties, 1));
  }
  return properties;
}

Handle utf8_names(hid_t kind) {
  Handle properties(H5Pcreate(kind));
  check(H5Pset_char_encoding(properties, H5T_CSET_UTF8));
  return properties;
}

}  // namespace

NetcdfWriter::NetcdfWriter(std::string path, std::string temporary)
    : path_(std::move(path)), temporary_(std::move(temporary)) {
  if (temporary_.empty()) temporary_ = follow_links(path_) + "." + unique_name() + ".tmp";
  const auto turn = hdf5::take_turn();
  const Handle access = hdf5::file_access();
  check(H5Pset_fapl_sec2(access));  // nobody else opens a file that is being written
  // Before the 1.10 format the index of chunks had no checksum, and damage to it read as missing cells.
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
  const Handle creation = creation_properties(H5P_FILE_CREATE);
  check(H5Pset_link_creation_order(creation, kInOrder));
  check_writable(path_);
  const hid_t file = H5Fcreate(temporary_.c_str(), H5F_ACC_EXCL, creation, access);
  if (file < 0) unlink(temporary_.c_str());
  written(file);
  file_ = Handle(file);
}

void NetcdfWriter::written(std::int64_t status) const {
  if (status < 0) throw std::runtime_error(fmt::format("cannot write {}: {}", path_, hdf5::last_error()));
}

NetcdfWriter::~NetcdfWriter() {
  if (temporary_.empty()) return;
  // Emptying the file first makes room for what HDF5 writes as it closes.
  [[maybe_unused]] const int ignored = truncate(temporary_.c_str(), 0);
  unlink(temporary_.c_str());
}

Shape NetcdfWriter::shape_of(const Dimensions& dimensions) const {
  Shape shape;
  for (const std::string& dimension : dimensions) shape.push_back(dimensions_.at(dimension));
  return shape;
}

void NetcdfWriter::create(const Field& field, const Dimensions& dimensions, const Shape& shape, const Shape& chunk) {
  if (datasets_.contains(field.name))
    throw InputError(fmt::format("{} cannot hold two datasets named '{}': rename yours", path_, field.name));
  const Handle creation = dataset_properties(shape, chunk);
  if (field.type == FieldType::float64) check(H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &kNaN));
  Handle dataset(H5Dcreate2(file_, field.name.c_str(), hdf5::native_type(field.type), hdf5::dataspace(shape),
                            utf8_names(H5P_LINK_CREATE), creation, H5P_DEFAULT));
  for (unsigned axis = 0; axis < dimensions.size(); ++axis)
    check(H5DSattach_scale(dataset, datasets_.at(dimensions[axis]), axis));
  datasets_[field.name] = std::move(dataset);

  if (!field.long_name.empty()) set_text(field.name, "long_name", field.long_name);
  if (field.labels.empty()) return;
  std::vector<std::int8_t> codes(field.labels.size());
  std::iota(codes.begin(), codes.end(), 0);
  set(field.name, "flag_values", H5T_NATIVE_INT8, {codes.size()}, codes.data());
  set_words(field.name, "flag_meanings", field.labels);
}

void NetcdfWriter::make_dimension(const std::string& name, FieldType type, const void* values, std::uint64_t size) {
  const auto turn = hdf5::take_turn();
  create({name, type}, {}, {size});
  const Handle& dataset = datasets_.at(name);
  if (size > 0) written(H5Dwrite(dataset, hdf5::native_type(type), H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  check(H5DSset_scale(dataset, name.c_str()));
  dimensions_[name] = size;
}

void NetcdfWriter::add_dimension(const std::string& name, std::span<const double> values) {
  make_dimension(name, FieldType::float64, values.data(), values.size());
}

void NetcdfWriter::add_dimension(const std::string& name, std::uint64_t size) {
  std::vector<std::int64_t> numbers(size);
  std::iota(numbers.begin(), numbers.end(), 0);
  make_dimension(name, FieldType::int64, numbers.data(), size);
}

void NetcdfWriter::add_whole(const Field& field, const Dimensions& dimensions, const void* values, std::size_t count) {
  const auto turn = hdf5::take_turn();
  const Shape shape = shape_of(dimensions);
  if (count != cell_count(shape))
    throw std::logic_error(fmt::format("dataset {} has {} values for {} cells", field.name, count, cell_count(shape)));
  create(field, dimensions, shape);
  if (count > 0)
    written(H5Dwrite(datasets_.at(field.name), hdf5::native_type(field.type), H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

void NetcdfWriter::add(const std::string& name, const Dimensions& dimensions, std::span<const double> values) {
  add_whole({name, FieldType::float64}, dimensions, values.data(), values.size());
}

void NetcdfWriter::add(const std::string& name, const Dimensions& dimensions, std::span<const std::int64_t> values) {
  add_whole({name, FieldType::int64}, dimensions, values.data(), values.size());
}

void NetcdfWriter::add(const std::string& name, const Dimensions& dimensions, std::span<const std::int8_t> values,
                       const std::vector<std::string>& labels) {
  add_whole({name, FieldType::int8, "", labels}, dimensions, values.data(), values.size());
}

void NetcdfWriter::add_chunked(const Field& field, const Dimensions& dimensions, const Shape& chunk) {
  const auto turn = hdf5::take_turn();
  create(field, dimensions, shape_of(dimensions), chunk);
}

void NetcdfWriter::write_chunk(const std::string& name, const Shape& origin, std::span<const std::byte> bytes) {
  const auto turn = hdf5::take_turn();
  const Handle& dataset = datasets_.at(name);
  if (origin.empty()) {
    written(H5Dwrite(dataset, Handle(H5Dget_type(dataset)), H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
    return;
  }
  const std::vector<hsize_t> offset(origin.begin(), origin.end());
  written(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, offset.data(), bytes.size(), bytes.data()));
}

void NetcdfWriter::set(const std::string& dataset, const std::string& name, std::int64_t type, const Shape& shape,
                       const void* values) {
  const Handle attribute(H5Acreate2(dataset.empty() ? file_ : datasets_.at(dataset), name.c_str(), type,
                                    hdf5::dataspace(shape), utf8_names(H5P_ATTRIBUTE_CREATE), H5P_DEFAULT));
  check(H5Awrite(attribute, type, values));
}

void NetcdfWriter::set_text(const std::string& dataset, const std::string& name, const std::string& text) {
  const auto turn = hdf5::take_turn();
  // Of variable length, because h5py then gives a str and not bytes.
  const char* characters = text.c_str();
  set(dataset, name, hdf5::text_type(H5T_VARIABLE), {}, static_cast<const void*>(&characters));
  if (const auto sum = text_checksum(dataset, name, characters)) text_checksums_.push_back(*sum);
}

void NetcdfWriter::set_words(const std::string& dataset, const std::string& name, const std::vector<std::string>& words,
                             char separator) {
  std::string text;
  for (const std::string& word : words) text += word + separator;
  if (!text.empty()) text.pop_back();
  set_text(dataset, name, text);
}

void NetcdfWriter::set_integers(const std::string& dataset, const std::string& name,
                                std::span<const std::int64_t> values) {
  const auto turn = hdf5::take_turn();
  set(dataset, name, H5T_NATIVE_INT64, {values.size()}, values.data());
}

void NetcdfWriter::set_integer(const std::string& dataset, const std::string& name, std::int64_t value) {
  const auto turn = hdf5::take_turn();
  set(dataset, name, H5T_NATIVE_INT64, {}, &value);
}

void NetcdfWriter::set_number(const std::string& dataset, const std::string& name, double value) {
  const auto turn = hdf5::take_turn();
  set(dataset, name, H5T_NATIVE_DOUBLE, {}, &value);
}

void NetcdfWriter::set_provenance(const std::string& kind, const SweepSource& source) {
  set_integer("", "format_version", kFormatVersion);
  set_text("", "regimap_version", std::string(version()));
  set_text("", "kind", kind);
  set_text("", "model_file", source.model_file);
  set_text("", "model", source.model_text);
  set_text("", "sweep_file", source.file);
  set_text("", "sweep", source.text);
  set_words("", "settings", source.settings, '\n');
  std::size_t number = 0;
  for (const auto& [name, text] : source.tables) {
    set_text("", fmt::format("table_{}_file", ++number), name);
    set_text("", fmt::format("table_{}", number), text);
  }
}

Handle NetcdfWriter::reopen() const {
  const auto turn = hdf5::take_turn();
  return Handle(H5Freopen(file_));
}

void NetcdfWriter::start_writeback() {
  if (writeback_.valid()) {
    if (writeback_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return;
    writeback_.get();
  }
  const auto turn = hdf5::take_turn();
  void* descriptor = nullptr;
  check(H5Fget_vfd_handle(file_, H5P_DEFAULT, &descriptor));
  writeback_ =
      std::async(std::launch::async, [file = File::sharing(path_, *static_cast<int*>(descriptor))] { file.sync(); });
}

void NetcdfWriter::commit() {
  if (!text_checksums_.empty()) set_integers("", "text_checksums", text_checksums_);
  auto turn = hdf5::take_turn();
  for (auto& [name, dataset] : datasets_) written(H5Dclose(dataset.release()));
  written(H5Fclose(file_.release()));
  turn.unlock();
  // The system reports a failed write to one sync only.
  if (writeback_.valid()) writeback_.get();
  publish(temporary_, path_);
  temporary_.clear();
}

}  // namespace regimap
