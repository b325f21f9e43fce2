// The little that readers and writers of HDF5 share.
#pragma once

#include <cstdint>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "sweeps/tiles/layout.hpp"

namespace regimap::hdf5 {

/// An HDF5 call failed; what() is the library's own account of the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

std::string last_error();

/// Passes on the result of an HDF5 call, unless it is negative.
template <class Status>
Status check(Status status) {
  if (status < 0) throw Error(last_error());
  return status;
}

/// Owns an HDF5 identifier of any kind.
class Handle {
 public:
  Handle() = default;
  explicit Handle(std::int64_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle();

  operator std::int64_t() const { return id_; }
  std::int64_t release() { return std::exchange(id_, -1); }

 private:
  std::int64_t id_ = -1;
};

/// Hold it round every use of HDF5, which it also sets up and keeps from printing errors. Many builds of the library
/// have no lock of their own. Where there is one it covers a single call, and reading a text takes several, between
/// which the library's table of conversions must not change.
[[nodiscard]] std::unique_lock<std::recursive_mutex> take_turn();

/// The properties with which every file is opened.
Handle file_access();
Handle dataspace(const Shape& shape);
Handle text_type(std::size_t size);
std::int64_t native_type(FieldType type);

}  // namespace regimap::hdf5
