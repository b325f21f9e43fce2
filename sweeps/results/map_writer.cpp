#include "sweeps/results/map_writer.hpp"

#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

constexpr std::uint64_t kWritebackBytes = 4 << 20;

}  // namespace

Layout stored_layout(const Analysis& analysis) {
  Layout layout = analysis.layout();
  std::vector<std::string> taken;
  for (const Axis& axis : layout.axes) {
    taken.push_back(axis.name);
    taken.insert(taken.end(), axis.names.begin(), axis.names.end());
  }
  for (Field& field : layout.fields) {
    while (std::find(taken.begin(), taken.end(), field.name) != taken.end()) field.name += "_field";
    taken.push_back(field.name);
  }
  return layout;
}

MapWriter::MapWriter(const std::string& path, const std::string& temporary, const Sweep& sweep,
                     const Analysis& analysis, const std::string& integrator)
    : path_(path),
      analysis_(analysis),
      layout_(stored_layout(analysis)),
      tiling_(layout_.tiling()),
      file_(path, temporary) {
  std::vector<std::string> dimensions, paired_columns, fields;
  for (const Axis& axis : layout_.axes) {
    add_axis(axis);
    dimensions.push_back(axis.name);
    if (axis.paired) paired_columns.insert(paired_columns.end(), axis.names.begin(), axis.names.end());
  }
  for (const Field& field : layout_.fields) {
    file_.add_chunked(field, dimensions, layout_.tile);
    if (!paired_columns.empty()) file_.set_words(field.name, "coordinates", paired_columns);
    fields.push_back(field.name);
  }

  file_.set_provenance("map", sweep.source);
  if (!sweep.title.empty()) file_.set_text("", "title", sweep.title);
  file_.set_text("", "integrator", integrator);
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
    file_.write_chunk(layout_.fields[field].name, block.origin, tile.chunk(field));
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
