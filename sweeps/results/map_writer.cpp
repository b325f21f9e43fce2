#include "sweeps/results/map_writer.hpp"

#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

constexpr std::uint64_t kWritebackBytes = 4 << 20;

/// The name of the dimension along a field's rows: peak_z for peaks_z.
std::string row_dimension(const Field& field, const Layout& layout) {
  std::string name = "peak" + field.name.substr(field.name.find('_'));
  const auto taken = [&] {
    const auto on_axis = [&](const Axis& axis) {
      return axis.name == name || std::ranges::count(axis.names, name) > 0;
    };
    return std::ranges::any_of(layout.axes, on_axis) || std::ranges::count(layout.fields, name, &Field::name) > 0;
  };
  while (taken()) name += "_number";
  return name;
}

}  // namespace

MapWriter::MapWriter(const std::string& path, const std::string& temporary, const Sweep& sweep,
                     const Analysis& analysis, const std::string& integrator)
    : path_(path), analysis_(analysis), layout_(analysis.layout()), tiling_(layout_.tiling()), file_(path, temporary) {
  std::vector<std::string> dimensions, paired_columns, fields;
  for (const Axis& axis : layout_.axes) {
    add_axis(axis);
    if (axis.carry) file_.set_integer(axis.name, "carry", 1);
    for (const std::string& name : axis.names)
      if (const auto label = sweep.model.labels.find(name); label != sweep.model.labels.end())
        file_.set_text(name, "long_name", label->second);
    dimensions.push_back(axis.name);
    if (axis.paired) paired_columns.insert(paired_columns.end(), axis.names.begin(), axis.names.end());
  }
  for (const Field& field : layout_.fields) {
    std::vector<std::string> own = dimensions;
    if (field.depth > 0) file_.add_dimension(own.emplace_back(row_dimension(field, layout_)), field.depth);
    file_.add_chunked(field, own, field.extended(layout_.tile, field.depth));
    if (!paired_columns.empty()) file_.set_words(field.name, "coordinates", paired_columns);
    fields.push_back(field.name);
  }

  file_.set_provenance("map", sweep.source);
  if (!sweep.title.empty()) file_.set_text("", "title", sweep.title);
  file_.set_text("", "integrator", integrator);
  file_.set_number("", "t_max", sweep.run.t_max.value_or(kNaN));
  file_.set_integer("", "classified", analysis.run_options().classify ? 1 : 0);
  file_.set_words("", "axes", dimensions, '\n');
  file_.set_words("", "fields", fields, '\n');
  const std::vector<std::int64_t> tile(layout_.tile.begin(), layout_.tile.end());
  if (!tile.empty()) file_.set_integers("", "tile_shape", tile);
}

void MapWriter::add_axis(const Axis& axis) {
  if (!axis.paired) {
    file_.add_dimension(axis.name, axis.columns.front());
    if (axis.spaced) file_.set_text(axis.name, "spacing", axis.log ? "log" : "linear");
    if (axis.log && !axis.spaced) file_.set_integer(axis.name, "logarithmic", 1);
    return;
  }
  // A table may lend its name to one of its columns, which is then the coordinate.
  const auto own = std::find(axis.names.begin(), axis.names.end(), axis.name);
  if (own == axis.names.end())
    file_.add_dimension(axis.name, axis.size());
  else
    file_.add_dimension(axis.name, axis.columns[static_cast<std::size_t>(own - axis.names.begin())]);
  file_.set_words(axis.name, "columns", axis.names, '\n');
  for (std::size_t column = 0; column < axis.names.size(); ++column)
    if (axis.names[column] != axis.name) file_.add(axis.names[column], {axis.name}, axis.columns[column]);
}

void MapWriter::add(const PackedTile& tile) {
  const PackedTile::Head head = tile.head();
  const Block block = tiling_[head.index];
  for (std::size_t field = 0; field < layout_.fields.size(); ++field) {
    file_.write_chunk(layout_.fields[field].name, layout_.fields[field].extended(block.origin, 0), tile.chunk(field));
    bytes_in_memory_ += tile.chunk(field).size();
  }
  add_counts(head.counts, counts_);
  cells_ += block.size();
  if (bytes_in_memory_ < kWritebackBytes) return;
  file_.start_writeback();
  bytes_in_memory_ = 0;
}

void MapWriter::commit() {
  const std::uint64_t missing = cell_count(layout_.shape()) - cells_;
  counts_.at(static_cast<std::size_t>(Outcome::not_run)) += missing;
  file_.set_integer("", "complete", missing == 0 ? 1 : 0);
  file_.set_integers("", "outcome_counts", std::vector<std::int64_t>(counts_.begin(), counts_.end()));
  if (missing == 0) analysis_.finish(ResultReader(path_, file_.reopen()), file_);
  file_.commit();
}

}  // namespace regimap
