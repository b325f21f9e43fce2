// Checksums that tell damaged data from sound. They are stored in files, so they must never change.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace regimap {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed = 0);

/// Of a text attribute, and small enough to be exact as a double. Captions, which users may edit, have none.
std::optional<std::int64_t> text_checksum(std::string_view dataset, std::string_view name, std::string_view text);

}  // namespace regimap
