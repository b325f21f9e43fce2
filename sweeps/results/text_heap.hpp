// HDF5 keeps texts of variable length in a heap that has no checksum, and it hangs or crashes on a damaged one.
#pragma once

#include <cstdint>

#include "sweeps/results/disk.hpp"

namespace regimap::hdf5 {

/// True if the heap that holds the text of `attribute`, an open attribute of `file`, is safe for HDF5 to read.
bool text_heap_is_sound(const File& file, std::int64_t attribute);

}  // namespace regimap::hdf5
