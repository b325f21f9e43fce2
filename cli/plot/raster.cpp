#include "cli/plot/raster.hpp"

namespace regimap::plot {
namespace {

constexpr std::uint64_t kPieceCells = 1 << 18;

/// Sorts the cells along one side into bins.
struct Binning {
  struct Place {
    std::int32_t bin = -1;  ///< negative for a cell that is not shown
    bool middle = false;
  };

  Binning(const Side& side, std::size_t most) : bins(std::min(side.indexes.size(), most)) {
    const auto [low, high] = std::minmax_element(side.indexes.begin(), side.indexes.end());
    first = *low;
    end = *high + 1;
    places.resize(end);
    const auto start_of = [&](std::size_t bin) { return (bin * side.indexes.size() + bins - 1) / bins; };
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const std::size_t from = start_of(bin), to = start_of(bin + 1);
      for (std::size_t i = from; i < to; ++i)
        places[side.indexes[i]] = {static_cast<std::int32_t>(bin), i == (from + to) / 2};
    }
  }

  std::size_t bins;
  std::uint64_t first, end;
  std::vector<Place> places;  ///< by index on the axis
};

/// A run of indexes on one side, and how far apart its cells are in a block that was read.
struct Run {
  std::uint64_t first = 0, count = 1, stride = 1;
};

class Reader {
 public:
  Reader(const ResultReader& result, const MapField& field, const View& view, Binning x, Binning y,
         std::span<const Outcome> only)
      : result_(result), field_(field), view_(view), only_(only), x_(std::move(x)), y_(std::move(y)) {
    raster_.width = x_.bins;
    raster_.height = y_.bins;
    raster_.bins.resize(x_.bins * y_.bins);
  }

  Raster read(const Shape& slice) {
    // Pieces are whole chunks, so that each chunk is inflated once.
    const auto chunk = [&](const Side& side) { return side.axis ? result_.layout().tile[*side.axis] : 1; };
    const std::uint64_t tall = std::min(chunk(view_.y), kPieceCells);
    const std::uint64_t wide = std::min(
        chunk(view_.x) * std::max<std::uint64_t>(1, kPieceCells / tall / chunk(view_.x)), 4 * kPieceCells / tall);
    for (std::uint64_t y = y_.first; y < y_.end; y = (y / tall + 1) * tall)
      for (std::uint64_t x = x_.first; x < x_.end; x = (x / wide + 1) * wide)
        read_piece(slice, {x, std::min(wide - x % wide, x_.end - x)}, {y, std::min(tall - y % tall, y_.end - y)});
    return std::move(raster_);
  }

 private:
  void read_piece(const Shape& slice, Run across, Run up) {
    Block block{slice, Shape(slice.size(), 1)};
    for (const auto& [side, run] : {std::pair(&view_.x, across), std::pair(&view_.y, up)}) {
      if (!side->axis) continue;
      block.origin[*side->axis] = run.first;
      block.extent[*side->axis] = run.count;
    }
    view_.x.axis < view_.y.axis ? across.stride = up.count : up.stride = across.count;
    const std::vector<double> values = field_.read(block);
    std::vector<std::int8_t> outcomes;
    if (const Field* outcome = result_.find_field("outcome")) outcomes = result_.read_codes(outcome->name, block);
    for (std::uint64_t i = 0; i < across.count; ++i) {
      for (std::uint64_t j = 0; j < up.count; ++j) {
        const std::uint64_t cell = i * across.stride + j * up.stride;
        const Extent before = raster_.census.extent;
        add(x_.places[across.first + i], y_.places[up.first + j], values[cell],
            outcomes.empty() ? nullptr : &outcomes[cell]);
        if (raster_.census.extent.low < before.low) locate(slice, across.first + i, up.first + j, raster_.extremes[0]);
        if (raster_.census.extent.high > before.high)
          locate(slice, across.first + i, up.first + j, raster_.extremes[1]);
      }
    }
  }

  void locate(const Shape& slice, std::uint64_t across, std::uint64_t up, Shape& place) const {
    place = slice;
    if (view_.x.axis) place[*view_.x.axis] = across;
    if (view_.y.axis) place[*view_.y.axis] = up;
  }

  static void count_label(Bin& bin, std::int8_t code) {
    const std::size_t which = bin.counts[0] == 0 || bin.codes[0] == code ? 0 : 1;
    if (bin.counts.at(which)++ == 0) bin.codes.at(which) = code;
  }

  void add(Binning::Place x, Binning::Place y, double value, const std::int8_t* code) {
    if (x.bin < 0 || y.bin < 0) return;
    Census& census = raster_.census;
    Bin& bin = raster_.bins[y.bin * raster_.width + x.bin];
    ++census.cells;
    bool doubt = false;
    // An outcome that only a later release knows has a label in the file, and needs no special treatment.
    if (code != nullptr && static_cast<std::uint8_t>(*code) < kOutcomeNames.size()) {
      const auto outcome = static_cast<Outcome>(*code);
      ++census.outcomes[static_cast<std::uint8_t>(*code)];
      if (outcome == Outcome::undecided) bin.undecided = true;
      if (outcome == Outcome::failed) bin.failed = true;
      doubt = outcome == Outcome::undecided || outcome == Outcome::failed;
      if (x.middle && y.middle) bin.outcome = outcome;
      // Whole numbers have no NaN to say that a cell was never computed, and derived fields have values even there.
      if (blanked_ && (outcome == Outcome::not_run || (outcome == Outcome::skipped && !explains_))) value = kNaN;
      if (!only_.empty() && std::ranges::count(only_, outcome) == 0) value = kNaN;
    }
    // The reason for a doubt is what a map of reasons is drawn to show.
    if (explains_ && bin.doubtful() ? doubt : x.middle && y.middle) bin.value = value;
    census.extent.add(value);
    if (value >= 0 && value < kCountedCodes && value == static_cast<int>(value)) {
      ++census.codes[static_cast<std::size_t>(value)];
      if (!field_.field.labels.empty() && !doubt) count_label(bin, static_cast<std::int8_t>(value));
    } else if (!std::isnan(value)) {
      census.only_codes = false;
    }
  }

  const ResultReader& result_;
  const MapField& field_;
  const View& view_;
  std::span<const Outcome> only_;
  const bool blanked_ = !is_field(field_.field, "outcome");
  const bool explains_ = is_field(field_.field, "reason");
  Binning x_, y_;
  Raster raster_;
};

}  // namespace

void Census::add(const Census& other) {
  for (const double value : {other.extent.low, other.extent.high, other.extent.least_positive}) extent.add(value);
  for (std::size_t code = 0; code < codes.size(); ++code) codes.at(code) += other.codes.at(code);
  for (std::size_t code = 0; code < outcomes.size(); ++code) outcomes.at(code) += other.outcomes.at(code);
  cells += other.cells;
  only_codes = only_codes && other.only_codes;
}

Raster read_raster(const ResultReader& result, const MapField& field, const View& view, const Shape& slice,
                   std::size_t most_columns, std::size_t most_rows, std::span<const Outcome> only) {
  return Reader(result, field, view, Binning(view.x, most_columns), Binning(view.y, most_rows), only).read(slice);
}

}  // namespace regimap::plot
