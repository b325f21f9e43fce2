// Compresses chunks into what HDF5's standard shuffle and deflate filters read.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace regimap {

using Bytes = std::vector<std::byte>;

/// Appends to `out` a zlib stream of the shuffled `values`, which are `width` (1 or 8) bytes each, in rows of `row`.
///
/// A general compressor takes longer over a cell than the integrator does, mostly searching the low bytes of doubles
/// for matches that are not there. A map has two kinds: a byte repeats the one before it, or the one in the row above.
/// This looks for those alone, and stores byte planes that have few as they are.
void compress_chunk(std::span<const std::byte> values, std::size_t width, std::size_t row, Bytes& out);

}  // namespace regimap
