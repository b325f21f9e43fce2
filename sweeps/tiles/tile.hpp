// The values of every field over one block of cells.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <variant>

#include "sweeps/tiles/layout.hpp"

namespace regimap {

/// How many cells had each Outcome.
using OutcomeCounts = std::array<std::uint64_t, kOutcomeNames.size()>;

/// Reuse one tile, and it allocates next to nothing.
class Tile {
 public:
  using Column = std::variant<std::vector<std::int8_t>, std::vector<std::int64_t>, std::vector<double>>;

  /// Makes every value NaN or 0, and every count 0.
  void reset(const std::vector<Field>& fields, Block block) {
    block_ = std::move(block);
    counts = {};
    columns_.resize(fields.size());
    for (std::size_t field = 0; field < fields.size(); ++field) {
      switch (fields[field].type) {
        case FieldType::int8: fill<std::int8_t>(field, 0); break;
        case FieldType::int64: fill<std::int64_t>(field, 0); break;
        case FieldType::float64: fill<double>(field, kNaN, fields[field].values_per_cell()); break;
      }
    }
  }

  const Block& block() const { return block_; }
  std::size_t size() const { return block_.size(); }

  /// Field number `field` of the layout; T is its type: std::int8_t, std::int64_t or double.
  template <class T>
  std::span<T> column(std::size_t field) {
    return std::get<std::vector<T>>(columns_[field]);
  }
  std::span<const std::byte> bytes(std::size_t field) const {
    return std::visit([](const auto& values) { return std::as_bytes(std::span(values)); }, columns_[field]);
  }
  double value(std::size_t field, std::size_t cell) const {
    return std::visit([cell](const auto& values) { return static_cast<double>(values[cell]); }, columns_[field]);
  }

  /// For the summary of a run, which needs them whether or not `outcome` is a field.
  OutcomeCounts counts{};
  void count(Outcome outcome, std::uint64_t cells = 1) { counts.at(static_cast<std::size_t>(outcome)) += cells; }

 private:
  template <class T>
  void fill(std::size_t field, T value, std::size_t per_cell = 1) {
    if (!std::holds_alternative<std::vector<T>>(columns_[field])) columns_[field] = std::vector<T>();
    std::get<std::vector<T>>(columns_[field]).assign(size() * per_cell, value);
  }

  Block block_;
  std::vector<Column> columns_;
};

}  // namespace regimap
