// A vector of doubles that costs next to nothing when it is short, as nearly all of a cell's are.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "engine/orbit/recycled.hpp"

namespace regimap {

/// Short ones are cleared and copied whole, in a few instructions; std::vector would call memset and memmove.
class Numbers {
 public:
  Numbers() = default;
  explicit Numbers(std::size_t size) : size_(size) {
    if (size > kInline) std::memset(allocate(size), 0, size * sizeof(double));
  }
  Numbers(std::size_t size, double value) : Numbers(size) { std::fill(begin(), end(), value); }
  Numbers(const double* first, const double* last) : Numbers(last - first) { std::copy(first, last, data_); }
  Numbers(const Numbers& other) { *this = other; }
  Numbers(Numbers&& other) noexcept { *this = std::move(other); }
  ~Numbers() { release(); }

  Numbers& operator=(const Numbers& other) {
    if (this == &other) return *this;
    if (other.size_ > capacity_) allocate(other.size_);
    size_ = other.size_;
    size_ <= kInline ? std::memcpy(data_, other.data_, sizeof inline_)
                     : std::memcpy(data_, other.data_, size_ * sizeof(double));
    return *this;
  }
  Numbers& operator=(Numbers&& other) noexcept {
    if (other.capacity_ == kInline || this == &other) return *this = other;
    release();
    data_ = std::exchange(other.data_, other.inline_.data());
    capacity_ = std::exchange(other.capacity_, kInline);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  double* data() { return data_; }
  const double* data() const { return data_; }
  double* begin() { return data_; }
  double* end() { return data_ + size_; }
  const double* begin() const { return data_; }
  const double* end() const { return data_ + size_; }
  double& operator[](std::size_t k) { return data_[k]; }
  double operator[](std::size_t k) const { return data_[k]; }

 private:
  static constexpr std::size_t kInline = 6;

  double* allocate(std::size_t capacity) {
    release();
    capacity_ = capacity;
    return data_ = static_cast<double*>(recycled::take(capacity * sizeof(double)));
  }
  void release() {
    if (capacity_ > kInline) recycled::give_back(data_, capacity_ * sizeof(double));
  }

  std::array<double, kInline> inline_{};
  double* data_ = inline_.data();
  std::size_t size_ = 0, capacity_ = kInline;
};

}  // namespace regimap
