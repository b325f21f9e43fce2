// Checksums that tell damaged data from sound. They are stored in files, so they must never change.
#pragma once

#include <cstdint>
#include <span>

namespace regimap {

struct SweepSource;

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed = 0);
/// Of the texts that decide a result. It is small enough to be exact as a double.
std::int64_t checksum(const SweepSource& source);

}  // namespace regimap
