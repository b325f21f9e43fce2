#include "engine/formula/data_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <mutex>

#include "engine/error.hpp"
#include "engine/formula/special.hpp"

namespace regimap {
namespace {

/// The knots outside a table that does not repeat: beyond any argument, yet with a finite square.
constexpr double kFarKnot = 1e150;

struct Pieces {
  DataTable table;
  double period;               ///< 0 if there is none
  std::vector<double> slopes;  ///< one per piece of a period, or per row

  explicit Pieces(DataTable source) : table(std::move(source)), period(table.period.value_or(0)) {
    const std::vector<double>&x = table.x, &y = table.y;
    for (std::size_t row = 0; row + 1 < x.size(); ++row)
      slopes.push_back((y[row + 1] - y[row]) / (x[row + 1] - x[row]));
    const double gap = x[0] + period - x.back();
    const double rounding = 4 * std::numeric_limits<double>::epsilon() * (std::abs(x[0]) + period);
    if (period == 0 || gap > rounding || slopes.empty()) slopes.push_back(period == 0 ? 0 : (y[0] - y.back()) / gap);
    if (table.step) std::fill(slopes.begin(), slopes.end(), 0);
  }

  double count() const { return static_cast<double>(slopes.size()); }

  double entry(double piece, TablePart part) const {
    if (!std::isfinite(piece)) return std::numeric_limits<double>::quiet_NaN();
    const double turns = period > 0 ? std::floor(piece / count()) : 0, within = piece - turns * count();
    const auto row = static_cast<std::size_t>(std::clamp(within, 0.0, count() - 1));
    const bool outside = within < 0 || within >= count();
    if (part == TablePart::piece_value) return table.y[row];
    if (part == TablePart::piece_slope) return outside ? 0 : slopes[row];
    return outside ? kFarKnot * (within - static_cast<double>(row)) : table.x[row] + turns * period;
  }

  double piece_at(double argument) const {
    if (std::isnan(argument)) return argument;
    const double turns = period > 0 ? std::floor((argument - table.x[0]) / period) : 0;
    const auto first = table.x.begin(), end = first + static_cast<std::ptrdiff_t>(slopes.size());
    const auto next = std::upper_bound(first, end, argument - turns * period);
    const double piece = turns * count() + static_cast<double>(next - first - 1);
    if (period == 0) return piece;
    // Shifting the argument rounds differently from shifting the knots, which have the last word.
    return argument < entry(piece, TablePart::knot)       ? piece - 1
           : argument < entry(piece + 1, TablePart::knot) ? piece
                                                          : piece + 1;
  }

  double value(double argument) const {
    const double piece = piece_at(argument), slope = entry(piece, TablePart::piece_slope);
    return entry(piece, TablePart::piece_value) + (slope == 0 ? 0 : slope * (argument - entry(piece, TablePart::knot)));
  }
};

/// Grows under a lock and is read without one: nothing in it ever moves.
class Store {
 public:
  const Pieces& operator[](std::size_t slot) const { return *(*shelves_[slot / kShelf])[slot % kShelf]; }

  std::size_t add(const DataTable& table) {
    const std::lock_guard lock(mutex_);
    for (std::size_t slot = size_; slot-- > 0;)
      if ((*this)[slot].table == table) return slot;
    if (size_ == kShelf * kShelf) throw InputError("too many different data tables in one process");
    if (size_ % kShelf == 0) shelves_[size_ / kShelf] = std::make_unique<Shelf>();
    (*shelves_[size_ / kShelf])[size_ % kShelf] = std::make_unique<Pieces>(table);
    return size_++;
  }

 private:
  static constexpr std::size_t kShelf = 2048;
  using Shelf = std::array<std::unique_ptr<Pieces>, kShelf>;
  std::array<std::unique_ptr<Shelf>, kShelf> shelves_;
  std::size_t size_ = 0;
  std::mutex mutex_;
};

Store store;

// A key is just above 1, so that it does not pass for a large constant of the model.
constexpr std::size_t kParts = 8;
constexpr double kKeyStep = 0x1p-52;
std::size_t code_of(double key) { return static_cast<std::size_t>((key - 1) / kKeyStep) - 1; }
const Pieces& pieces_of(double key) { return store[code_of(key) / kParts]; }

Expr make_part(std::size_t slot, TablePart part, Expr argument) {
  const auto code = static_cast<double>(slot * kParts + static_cast<std::size_t>(part) + 1);
  return make(Op::table, argument, argument.graph->number(1 + code * kKeyStep));
}

}  // namespace

Expr table_call(const DataTable& table, Expr argument) {
  return make_part(store.add(table), TablePart::value, argument);
}

const DataTable& table_of(double key) { return pieces_of(key).table; }
TablePart part_of(double key) { return static_cast<TablePart>(code_of(key) % kParts); }

Expr table_part(Expr node, TablePart part, Expr argument) {
  return make_part(code_of(node.operand(1).number()) / kParts, part, argument);
}

Expr table_slope(Expr node) {
  const double key = node.operand(1).number();
  if (part_of(key) != TablePart::value || table_of(key).step) return node.graph->number(0);
  return table_part(node, TablePart::slope, node.operand(0));
}

double piece_at(double argument, double key) { return pieces_of(key).piece_at(argument); }

double table_value(double argument, double key) {
  const Pieces& pieces = pieces_of(key);
  switch (part_of(key)) {
    case TablePart::value: return pieces.value(argument);
    case TablePart::slope: return pieces.entry(pieces.piece_at(argument), TablePart::piece_slope);
    default: return pieces.entry(argument, part_of(key));
  }
}

std::pair<double, double> table_range(double low, double high, double key) {
  const Pieces& pieces = pieces_of(key);
  const TablePart part = part_of(key);
  // A table that does not repeat is level beyond its ends, and one that does has shown all its values long before.
  low = std::clamp(low, -kFarKnot, kFarKnot);
  high = std::clamp(high, -kFarKnot, kFarKnot);
  const bool by_argument = part == TablePart::value || part == TablePart::slope;
  const bool slopes = part == TablePart::slope || part == TablePart::piece_slope;
  double first = by_argument ? pieces.piece_at(low) : std::floor(low);
  double last = by_argument ? pieces.piece_at(high) : std::floor(high);
  if (part != TablePart::knot && !(last - first <= pieces.count())) {
    low = high = by_argument ? pieces.table.x[0] : 0;
    first = 0;
    last = pieces.count();
  }
  std::pair<double, double> range = std::minmax({table_value(low, key), table_value(high, key)});
  if (part == TablePart::knot) return range;
  const auto include = [&](double value) { range = {std::min(range.first, value), std::max(range.second, value)}; };
  for (int step = 1; step <= last - first; ++step) {
    const double piece = first + step;
    include(pieces.entry(piece, slopes ? TablePart::piece_slope : TablePart::piece_value));
    // A table whose last row ends its period jumps there.
    if (!slopes && pieces.period > 0 && std::fmod(piece, pieces.count()) == 0) include(pieces.table.y.back());
  }
  return range;
}

}  // namespace regimap
