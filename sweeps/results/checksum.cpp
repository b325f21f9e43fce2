#include "sweeps/results/checksum.hpp"

#include <xxhash.h>

#include "sweeps/sweep.hpp"

namespace regimap {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::int64_t checksum(const SweepSource& source) {
  std::uint64_t sum = 0;
  // HDF5 ends a text at its first null character.
  const auto add = [&](std::string_view text) {
    sum = checksum(std::as_bytes(std::span(text.substr(0, text.find('\0')))), sum);
  };
  add(source.text);
  add(source.model_text);
  for (const std::string& setting : source.settings) add(setting);
  for (const auto& [name, text] : source.tables) add(text);
  return static_cast<std::int64_t>(sum >> 12);
}

}  // namespace regimap
