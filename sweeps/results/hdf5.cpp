#include "sweeps/results/hdf5.hpp"

#include <hdf5.h>

#include <cstring>

namespace regimap::hdf5 {
namespace {

herr_t keep_innermost(unsigned depth, const H5E_error2_t* error, void* cause) {
  if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(cause) = error->desc;
  return 0;
}

}  // namespace

std::string last_error() {
  std::string cause = "unknown HDF5 error";
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &cause);
  // A failed system call is reported with a page of addresses round the few words that matter.
  constexpr std::string_view kMarker = "error message = '";
  if (const std::size_t marker = cause.find(kMarker); marker != std::string::npos) {
    cause.erase(0, marker + kMarker.size());
    cause = cause.substr(0, cause.find('\''));
  }
  return cause;
}

Handle::~Handle() {
  if (id_ < 0) return;
  const auto turn = take_turn();
  H5Idec_ref(id_);
}

std::unique_lock<std::recursive_mutex> take_turn() {
  static std::recursive_mutex mutex;
  std::unique_lock turn(mutex);
  // At exit HDF5 1.10 closes again any file that a full disk kept it from closing, and crashes.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // a setting of each thread
  return turn;
}

Handle file_access() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // Whatever HDF5_DRIVER says, since the reader shares its file descriptor. With nothing to log, this is the usual
  // driver under another name. That keeps HDF5 from joining our opening of a file to h5py's in the same process, which
  // it refuses where they lock differently.
  check(H5Pset_fapl_log(access, nullptr, 0, 0));
  // Files never change once they have their name, and locking fails on NFS and Lustre.
  check(H5Pset_file_locking(access, false, true));
  return access;
}

Handle dataspace(const Shape& shape) {
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  return Handle(shape.empty() ? H5Screate(H5S_SCALAR)
                              : H5Screate_simple(static_cast<int>(shape.size()), extents.data(), nullptr));
}

Handle text_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, size));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

std::int64_t native_type(FieldType type) {
  return type == FieldType::int8 ? H5T_NATIVE_INT8 : type == FieldType::int64 ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE;
}

}  // namespace regimap::hdf5
