#include "sweeps/results/checksum.hpp"

#include <xxhash.h>

namespace regimap {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::optional<std::int64_t> text_checksum(std::string_view dataset, std::string_view name, std::string_view text) {
  if (name == "title" || name == "long_name") return {};
  std::uint64_t sum = 0;
  for (const std::string_view part : {dataset, name, text}) sum = checksum(std::as_bytes(std::span(part)), sum);
  return static_cast<std::int64_t>(sum >> 32);
}

}  // namespace regimap
