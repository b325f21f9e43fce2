#include "sweeps/results/result_reader.hpp"

#include <fmt/core.h>
#include <hdf5.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "sweeps/fields.hpp"
#include "sweeps/results/checksum.hpp"
#include "sweeps/results/text_heap.hpp"

namespace regimap {
namespace {

using hdf5::check;
using hdf5::Handle;

// Enough for a row of chunks of most maps, so that reading row by row inflates each chunk once.
constexpr std::size_t kChunkCacheBytes = 8 << 20, kChunkCacheSlots = 4001;

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> words;
  for (std::size_t start = 0; start < text.size(); start += words.back().size() + 1)
    words.push_back(text.substr(start, text.find(separator, start) - start));
  return words;
}

Handle open_file(const std::string& path) {
  if (!exists(path) && exists(parts_folder(path)))
    throw InputError({path}, "is not finished: run the same command again, or merge its shards; `info` says more");
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0)
    throw InputError({path}, fmt::format("cannot be read: {}", std::strerror(errno)));
  const auto turn = hdf5::take_turn();
  const Handle properties = hdf5::file_access();
  if (!S_ISREG(status.st_mode) || H5Fis_hdf5(path.c_str()) <= 0)
    throw InputError({path}, "is not an HDF5 file, or its start is damaged");
  try {
    return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, properties));
  } catch (const hdf5::Error& error) {
    throw InputError({path}, fmt::format("is damaged ({})", error.what()));
  }
}

int descriptor_of(const Handle& file) {
  const auto turn = hdf5::take_turn();
  void* descriptor = nullptr;
  check(H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor));
  return *static_cast<int*>(descriptor);
}

herr_t add_name(hid_t /*group*/, const char* name, const H5L_info_t* link, void* names) {
  if (link->type == H5L_TYPE_HARD) static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

}  // namespace

void ResultReader::damaged(const std::string& cause) const {
  throw InputError({path_}, fmt::format("is damaged ({})", cause));
}

template <class Reading>
auto ResultReader::guarded(Reading reading) const {
  const auto turn = hdf5::take_turn();
  try {
    return reading();
  } catch (const hdf5::Error& error) {
    damaged(error.what());
  }
}

ResultReader::ResultReader(std::string path)
    : path_(std::move(path)), file_(open_file(path_)), bytes_(File::sharing(path_, descriptor_of(file_))) {
  guarded([this] { read_contents(); });
}

ResultReader::ResultReader(std::string path, Handle file) : path_(std::move(path)), file_(std::move(file)) {
  guarded([this] { read_contents(); });
}

ResultReader ResultReader::of_copy(const std::string& copy, std::string path) {
  return {std::move(path), open_file(copy)};
}

void ResultReader::read_contents() {
  text_checksums_ = numbers("", "text_checksums");
  if (!text("", "regimap_version")) throw InputError({path_}, "is an HDF5 file, but not a result of regimap");
  const std::vector<double> format = numbers("", "format_version");
  if (format.size() != 1) damaged("no format_version");
  if (format[0] > kFormatVersion)
    throw InputError({path_}, fmt::format("has format version {}, and needs a newer regimap", format[0]));
  kind_ = text("", "kind").value_or("");
  // A copy made by another tool may have lost the order.
  if (H5Literate(file_, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, add_name, &names_) < 0) {
    names_.clear();
    check(H5Literate(file_, H5_INDEX_NAME, H5_ITER_INC, nullptr, add_name, &names_));
  }
  if (kind_ != "map") return;

  for (const std::string& name : split(text("", "axes").value_or(""), '\n')) layout_.axes.push_back(read_axis(name));
  for (const std::string& name : split(text("", "fields").value_or(""), '\n'))
    layout_.fields.push_back(read_field(name));
  const Shape grid = layout_.shape();
  const std::vector<double> tile = numbers("", "tile_shape");
  if (tile.size() != grid.size()) damaged("tile_shape does not fit the axes");
  for (const double extent : tile) {
    if (!(extent >= 1 && extent <= kMaxCells)) damaged("tile_shape is out of range");
    layout_.tile.push_back(static_cast<std::uint64_t>(extent));
  }
}

Axis ResultReader::read_axis(const std::string& name) const {
  Axis axis;
  axis.name = name;
  const std::optional<std::string> columns = text(name, "columns");
  const std::string scale = text(name, "spacing").value_or("");
  axis.paired = columns.has_value();
  axis.log = scale == "log";
  axis.spaced = axis.log || scale == "linear";
  axis.log = axis.log || !numbers(name, "logarithmic").empty();
  axis.carry = !numbers(name, "carry").empty();
  axis.names = split(columns.value_or(name), '\n');
  const Shape extent = shape(name);
  if (axis.names.empty() || extent.size() != 1 || extent[0] == 0) damaged(fmt::format("axis {} has no values", name));
  for (const std::string& column : axis.names) {
    if (shape(column) != extent) damaged(fmt::format("{} does not fit axis {}", column, name));
    axis.columns.push_back(read(column));
  }
  return axis;
}

Field ResultReader::read_field(const std::string& name) const {
  Shape extent = shape(name);
  const std::size_t depth = extent.size() == layout_.axes.size() + 1 ? extent.back() : 0;
  if (depth > 0) extent.pop_back();
  if (extent != layout_.shape()) damaged(fmt::format("field {} does not fit the axes", name));
  const Handle stored(H5Dget_type(open(name)));
  FieldType type = H5Tget_size(stored) == 1 ? FieldType::int8 : FieldType::int64;
  if (H5Tget_class(stored) == H5T_FLOAT) type = FieldType::float64;
  return {name, type, text(name, "long_name").value_or(""), labels(name), depth};
}

std::int64_t ResultReader::open(const std::string& dataset) const {
  if (dataset.empty()) return file_;
  if (const auto found = open_.find(dataset); found != open_.end()) return found->second;
  if (!has(dataset)) throw InputError({path_}, fmt::format("has no dataset '{}'", dataset));
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  check(H5Pset_chunk_cache(access, kChunkCacheSlots, kChunkCacheBytes, 1));
  return open_.emplace(dataset, Handle(H5Dopen2(file_, dataset.c_str(), access))).first->second;
}

bool ResultReader::has(std::string_view dataset) const {
  return std::find(names_.begin(), names_.end(), dataset) != names_.end();
}

const Field* ResultReader::find_field(std::string_view name) const {
  for (const Field& field : fields())
    if (field.name == name) return &field;
  for (const Field& field : fields())
    if (field.usual_name() == name && field.long_name != field.name) return &field;
  return nullptr;
}

bool ResultReader::complete() const { return numbers("", "complete") != std::vector<double>{0}; }

bool ResultReader::classified() const { return numbers("", "classified") != std::vector<double>{0}; }

OutcomeCounts ResultReader::outcome_counts() const {
  const std::vector<double> stored = numbers("", "outcome_counts");
  OutcomeCounts counts{};
  for (std::size_t i = 0; i < std::min(stored.size(), counts.size()); ++i) {
    if (!(stored[i] >= 0 && stored[i] < 0x1p63)) damaged("outcome_counts is out of range");
    counts.at(i) = static_cast<std::uint64_t>(stored[i]);
  }
  return counts;
}

Shape ResultReader::shape(const std::string& dataset) const {
  return guarded([&] {
    const Handle space(H5Dget_space(open(dataset)));
    std::vector<hsize_t> extents(static_cast<std::size_t>(check(H5Sget_simple_extent_ndims(space))));
    check(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
    return Shape(extents.begin(), extents.end());
  });
}

void ResultReader::read_block(const std::string& dataset, const Block& block, const Shape& stride, FieldType type,
                              void* values) const {
  if (block.size() == 0) return;
  guarded([&] {
    const Handle space(H5Dget_space(open(dataset)));
    if (H5Sget_simple_extent_ndims(space) != static_cast<int>(block.extent.size()))
      damaged(fmt::format("{} has the wrong number of axes", dataset));
    const std::vector<hsize_t> origin(block.origin.begin(), block.origin.end()),
        extent(block.extent.begin(), block.extent.end()), steps(stride.begin(), stride.end());
    if (!origin.empty())
      check(H5Sselect_hyperslab(space, H5S_SELECT_SET, origin.data(), steps.empty() ? nullptr : steps.data(),
                                extent.data(), nullptr));
    check(H5Dread(open(dataset), hdf5::native_type(type), hdf5::dataspace(block.extent), space, H5P_DEFAULT, values));
  });
}

std::vector<double> ResultReader::read(const std::string& dataset, const Block& block, const Shape& stride) const {
  std::vector<double> values(block.size(), kNaN);
  read_block(dataset, block, stride, FieldType::float64, values.data());
  return values;
}

std::vector<double> ResultReader::read(const Field& field, const Block& cells) const {
  return read(field.name, {field.extended(cells.origin, 0), field.extended(cells.extent, field.depth)});
}

std::vector<std::int8_t> ResultReader::read_codes(const std::string& dataset, const Block& block,
                                                  const Shape& stride) const {
  std::vector<std::int8_t> values(block.size());
  read_block(dataset, block, stride, FieldType::int8, values.data());
  return values;
}

std::vector<double> ResultReader::read(const std::string& dataset) const {
  const Shape extent = shape(dataset);
  return read(dataset, {Shape(extent.size(), 0), extent});
}

std::vector<std::string> ResultReader::labels(const std::string& dataset) const {
  return split(text(dataset, "flag_meanings").value_or(""), ' ');
}

std::optional<std::string> ResultReader::text(const std::string& dataset, const std::string& name) const {
  return guarded([&]() -> std::optional<std::string> {
    if (check(H5Aexists(open(dataset), name.c_str())) == 0) return {};
    const Handle attribute(H5Aopen(open(dataset), name.c_str(), H5P_DEFAULT));
    const Handle type(H5Aget_type(attribute));
    const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute)));
    if (H5Tget_class(type) != H5T_STRING || count > 1) damaged(fmt::format("attribute {} is not a text", name));
    if (count <= 0) return "";
    if (check(H5Tis_variable_str(type)) == 0) {
      std::vector<char> characters(H5Tget_size(type) + 1);
      check(H5Aread(attribute, type, characters.data()));
      return characters.data();
    }
    if (bytes_ && !hdf5::text_heap_is_sound(*bytes_, attribute))
      damaged(fmt::format("attribute {} is unreadable", name));
    char* characters = nullptr;
    check(H5Aread(attribute, type, static_cast<void*>(&characters)));
    std::string copy = characters != nullptr ? characters : "";
    H5free_memory(characters);
    const std::optional<std::int64_t> sum = text_checksum(dataset, name, copy);
    if (sum && !text_checksums_.empty() && std::count(text_checksums_.begin(), text_checksums_.end(), *sum) == 0)
      damaged(fmt::format("attribute {} is not the text that was stored", name));
    return copy;
  });
}

std::vector<double> ResultReader::numbers(const std::string& dataset, const std::string& name) const {
  return guarded([&] {
    std::vector<double> values;
    if (check(H5Aexists(open(dataset), name.c_str())) == 0) return values;
    const Handle attribute(H5Aopen(open(dataset), name.c_str(), H5P_DEFAULT));
    values.resize(static_cast<std::size_t>(check(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))))));
    if (!values.empty()) check(H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()));
    return values;
  });
}

Sweep ResultReader::sweep() const {
  Sweep sweep = parse_sweep(source());
  if (kind_ != "map") return sweep;
  sweep.fields.clear();
  for (const Field& field : fields()) sweep.fields.push_back(field.name);
  return numbers("", "t_max").empty() ? as_first_release(std::move(sweep)) : sweep;
}

SweepSource ResultReader::source() const {
  const auto required = [this](const std::string& name) {
    std::optional<std::string> value = text("", name);
    if (!value) damaged(fmt::format("attribute {} is missing", name));
    return std::move(*value);
  };
  SweepSource source;
  source.file = required("sweep_file");
  source.text = required("sweep");
  source.model_file = required("model_file");
  source.model_text = required("model");
  source.settings = split(required("settings"), '\n');
  for (int number = 1; const auto table = text("", fmt::format("table_{}", number)); ++number)
    source.tables[required(fmt::format("table_{}_file", number))] = *table;
  return source;
}

}  // namespace regimap
