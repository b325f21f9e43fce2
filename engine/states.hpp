// Sets of states, by their places in the model.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace regimap {

/// Unlike std::bitset it can be iterated over, at the cost of its members and not of its capacity.
class States {
 public:
  static constexpr std::size_t kCapacity = 256;

  constexpr States() = default;
  /// State i is a member if bit i of `first_64` is set. It is implicit so that 0 can stand for the empty set.
  constexpr States(std::uint64_t first_64) : words_{first_64} {}

  /// The states from 0 to `count` - 1.
  static const States& first(std::size_t count);

  constexpr bool contains(std::size_t state) const { return ((words_[state / 64] >> (state % 64)) & 1U) != 0; }
  constexpr void insert(std::size_t state) { words_[state / 64] |= std::uint64_t{1} << (state % 64); }
  constexpr void erase(std::size_t state) { words_[state / 64] &= ~(std::uint64_t{1} << (state % 64)); }
  constexpr bool empty() const { return (words_[0] | words_[1] | words_[2] | words_[3]) == 0; }
  constexpr std::size_t size() const {
    std::size_t count = 0;
    for (std::uint64_t word : words_)
      for (; word != 0; word &= word - 1) ++count;
    return count;
  }

  constexpr States& operator|=(const States& other) {
    for (std::size_t w = 0; w < kWords; ++w) words_[w] |= other.words_[w];
    return *this;
  }
  constexpr States& operator&=(const States& other) {
    for (std::size_t w = 0; w < kWords; ++w) words_[w] &= other.words_[w];
    return *this;
  }
  friend constexpr States operator|(States a, const States& b) { return a |= b; }
  friend constexpr States operator&(States a, const States& b) { return a &= b; }
  friend constexpr States operator~(States set) {
    for (std::uint64_t& word : set.words_) word = ~word;
    return set;
  }
  friend constexpr States operator-(const States& a, const States& b) { return a & ~b; }
  friend constexpr bool operator==(const States& a, const States& b) { return ((a - b) | (b - a)).empty(); }

  /// Visits the members in rising order. Erasing the present one is safe.
  class Iterator {
   public:
    constexpr explicit Iterator(const States& set) : set_(&set), rest_(set.words_[0]) { skip_empty_words(); }
    constexpr std::size_t operator*() const { return 64 * word_ + static_cast<std::size_t>(std::countr_zero(rest_)); }
    constexpr Iterator& operator++() {
      rest_ &= rest_ - 1;
      skip_empty_words();
      return *this;
    }
    constexpr bool operator!=(std::nullptr_t) const { return rest_ != 0; }

   private:
    constexpr void skip_empty_words() {
      if (rest_ != 0 || (set_->words_[1] | set_->words_[2] | set_->words_[3]) == 0) return;
      while (rest_ == 0 && word_ + 1 < kWords) rest_ = set_->words_[++word_];
    }

    const States* set_;
    std::uint64_t rest_;
    std::size_t word_ = 0;
  };
  constexpr Iterator begin() const { return Iterator(*this); }
  static constexpr std::nullptr_t end() { return nullptr; }

 private:
  static constexpr std::size_t kWords = kCapacity / 64;
  std::array<std::uint64_t, kWords> words_{};
};

/// From a table: words that had just been written one by one would be slow to read in pairs.
inline const States& States::first(std::size_t count) {
  static constexpr auto kSets = [] {
    std::array<States, kCapacity + 1> sets;
    for (std::size_t i = 0; i < kCapacity; ++i) (sets[i + 1] = sets[i]).insert(i);
    return sets;
  }();
  return kSets[count];
}

constexpr bool has(const States& set, std::size_t state) { return set.contains(state); }

/// The set of one state.
constexpr States only(std::size_t state) {
  States set;
  set.insert(state);
  return set;
}

}  // namespace regimap
