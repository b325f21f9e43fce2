// A list that can grow while other threads read it.
#pragma once

#include <array>
#include <memory>
#include <vector>

namespace regimap {

/// Some items are there from the first, and others are added late, under the owner's lock. No item moves once the
/// first are complete, and whoever has learnt an item's number may read it without a lock.
template <class Item>
class Shelf {
 public:
  const Item& operator[](std::size_t index) const {
    if (index < first_.size()) [[likely]]
      return first_[index];
    index -= first_.size();
    return *(*(*late_)[index / kRow])[index % kRow];
  }

  /// Of the first items only, as is iteration.
  std::size_t size() const { return first_.size(); }
  auto begin() const { return first_.begin(); }
  auto end() const { return first_.end(); }
  auto begin() { return first_.begin(); }
  auto end() { return first_.end(); }

  void add_first(Item item) { first_.push_back(std::move(item)); }

  /// Returns its number.
  std::size_t add_late(Item item) {
    if (!late_) late_ = std::make_unique<Row<Row<Item>>>();
    std::unique_ptr<Row<Item>>& row = late_->at(late_count_ / kRow);
    if (!row) row = std::make_unique<Row<Item>>();
    (*row)[late_count_ % kRow] = std::make_unique<Item>(std::move(item));
    return first_.size() + late_count_++;
  }

 private:
  static constexpr std::size_t kRow = 1024;
  template <class Entry>
  using Row = std::array<std::unique_ptr<Entry>, kRow>;

  std::vector<Item> first_;
  std::unique_ptr<Row<Row<Item>>> late_;
  std::size_t late_count_ = 0;
};

}  // namespace regimap
