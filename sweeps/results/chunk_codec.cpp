// Section numbers are those of RFC 1951, the deflate format.
#include "sweeps/results/chunk_codec.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace regimap {
namespace {

static_assert(std::endian::native == std::endian::little, "bits are packed and bytes transposed in machine words");

constexpr std::size_t kShortestMatch = 4, kLongestMatch = 258, kFarthestMatch = 32768, kLargestStoredBlock = 65535;

template <class Word>
Word load(const std::byte* from) {
  Word word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

/// Bits in the order in which they are written.
struct Code {
  std::uint32_t bits = 0, count = 0;
};

constexpr Code operator+(Code first, Code second) {
  return {first.bits | second.bits << first.count, first.count + second.count};
}

constexpr Code huffman(std::uint32_t value, std::uint32_t count) {
  Code code{0, count};
  for (std::uint32_t bit = 0; bit < count; ++bit) code.bits |= (value >> bit & 1) << (count - 1 - bit);
  return code;
}

/// The fixed code of a literal, of a range of lengths or of the end of a block (3.2.6).
constexpr Code symbol_code(std::uint32_t symbol) {
  if (symbol < 144) return huffman(0x30 + symbol, 8);
  if (symbol < 256) return huffman(0x190 + symbol - 144, 9);
  return symbol < 280 ? huffman(symbol - 256, 7) : huffman(0xC0 + symbol - 280, 8);
}

/// Lengths and distances are a symbol for their leading bits, then the remaining bits (3.2.5).
constexpr std::pair<std::uint32_t, Code> leading_and_rest(std::uint32_t value, std::uint32_t leading_bits) {
  const std::uint32_t rest = std::max<std::uint32_t>(std::bit_width(value), leading_bits) - leading_bits;
  return {(rest << (leading_bits - 1)) + (value >> rest), {value & ((1U << rest) - 1), rest}};
}

constexpr Code distance_code(std::size_t distance) {
  const auto parts = leading_and_rest(static_cast<std::uint32_t>(distance - 1), 2);
  return huffman(parts.first, 5) + parts.second;
}

constexpr auto kLiteralCodes = [] {
  std::array<Code, 256> codes;
  for (std::uint32_t literal = 0; literal < codes.size(); ++literal) codes.at(literal) = symbol_code(literal);
  return codes;
}();

constexpr auto kLengthCodes = [] {
  std::array<Code, kLongestMatch + 1> codes;
  for (std::uint32_t length = 3; length < kLongestMatch; ++length) {
    const auto parts = leading_and_rest(length - 3, 3);
    codes.at(length) = symbol_code(257 + parts.first) + parts.second;
  }
  codes.back() = symbol_code(285);
  return codes;
}();

/// Writes up to eight bytes beyond its position.
class BitWriter {
 public:
  explicit BitWriter(std::byte* start) : next_(start) {}

  void put(Code code) {
    pending_ |= std::uint64_t{code.bits} << count_;
    count_ += code.count;
    std::memcpy(next_, &pending_, sizeof pending_);
    next_ += count_ / 8;
    pending_ >>= count_ & ~7U;
    count_ %= 8;
  }
  void align() { put({0, (8 - count_) % 8}); }
  void copy(std::span<const std::byte> bytes) { next_ = std::copy(bytes.begin(), bytes.end(), next_); }
  std::byte* position() const { return next_; }

 private:
  std::byte* next_;
  std::uint64_t pending_ = 0;
  std::uint32_t count_ = 0;
};

constexpr Code kStoredBlock{0b000, 3}, kFixedBlock{0b010, 3}, kLastFixedBlock{0b011, 3}, kEndOfBlock = symbol_code(256);

void put_stored(std::span<const std::byte> plane, BitWriter& out) {
  while (!plane.empty()) {
    const auto size = static_cast<std::uint32_t>(std::min(plane.size(), kLargestStoredBlock));
    out.put(kStoredBlock);
    out.align();
    out.put({size | ~size << 16, 32});
    out.copy(plane.first(size));
    plane = plane.subspan(size);
  }
}

bool repeats(std::span<const std::byte> plane, std::size_t at, std::size_t distance) {
  return at >= distance && at + kShortestMatch <= plane.size() &&
         load<std::uint32_t>(&plane[at]) == load<std::uint32_t>(&plane[at - distance]);
}

std::size_t match_length(std::span<const std::byte> plane, std::size_t at, std::size_t distance) {
  if (!repeats(plane, at, distance)) return 0;
  std::size_t end = at;
  for (; end + 8 <= plane.size(); end += 8)
    if (const auto differ = load<std::uint64_t>(&plane[end]) ^ load<std::uint64_t>(&plane[end - distance]))
      return end - at + static_cast<std::size_t>(std::countr_zero(differ)) / 8;
  while (end < plane.size() && plane[end] == plane[end - distance]) ++end;
  return end - at;
}

void put_matches(std::span<const std::byte> plane, std::size_t row, BitWriter& writer) {
  BitWriter out = writer;  // a local stays in registers, though bytes may alias anything
  const Code before = distance_code(1), above = distance_code(row);
  out.put(kFixedBlock);
  for (std::size_t at = 0; at < plane.size();) {
    // The row above is consulted only where a run ends, so that a long match is not measured twice.
    std::size_t length = match_length(plane, at, 1);
    Code distance = before;
    if (length < kLongestMatch) {
      const std::size_t other = match_length(plane, at, row);
      if (other > length) distance = above;
      length = std::max(length, other);
    }
    if (length == 0) out.put(kLiteralCodes[std::to_integer<std::size_t>(plane[at++])]);
    while (length >= kShortestMatch) {
      const std::size_t part = std::min(length, kLongestMatch);
      out.put(kLengthCodes[part] + distance);
      at += part;
      length -= part;
    }
  }
  out.put(kEndOfBlock);
  writer = out;
}

bool mostly_repeats(std::span<const std::byte> plane, std::size_t row) {
  constexpr std::size_t kSamples = 32;
  const std::size_t stride = plane.size() / kSamples | 1;  // odd, so that it does not keep to one column
  std::size_t samples = 0, hits = 0;
  for (std::size_t at = stride / 2; at < plane.size(); at += stride, ++samples)
    hits += repeats(plane, at, 1) || repeats(plane, at, row) ? 1 : 0;
  return 2 * hits >= samples;
}

using WordPair = std::uint64_t __attribute__((vector_size(16)));

/// One of the three rounds that transpose a square of 8 x 8 bytes, on two squares at once.
template <std::size_t Step>
void swap_corners(std::array<WordPair, 8>& rows, std::uint64_t mask) {
#pragma GCC unroll 8
  for (std::size_t row = 0; row < 8; ++row) {
    if ((row & Step) != 0) continue;
    const WordPair moved = (rows[row] >> 8 * Step ^ rows[row + Step]) & mask;
    rows[row] ^= moved << 8 * Step;
    rows[row + Step] ^= moved;
  }
}

/// Gathers the first bytes of all the eight-byte values, then the second bytes, and so on.
void shuffle(std::span<const std::byte> values, std::byte* planes) {
  const std::size_t count = values.size() / 8;
  if (std::memcmp(values.data(), values.data() + 8, values.size() - 8) == 0) {
    for (std::size_t plane = 0; plane < 8; ++plane) std::fill_n(planes + plane * count, count, values[plane]);
    return;
  }
  std::size_t at = 0;
  for (std::array<WordPair, 8> rows{}; at + 16 <= count; at += 16) {
#pragma GCC unroll 8
    for (std::size_t row = 0; row < 8; ++row)
      rows[row] =
          WordPair{load<std::uint64_t>(&values[8 * (at + row)]), load<std::uint64_t>(&values[8 * (at + row + 8)])};
    swap_corners<1>(rows, 0x00FF00FF00FF00FF);
    swap_corners<2>(rows, 0x0000FFFF0000FFFF);
    swap_corners<4>(rows, 0x00000000FFFFFFFF);
#pragma GCC unroll 8
    for (std::size_t plane = 0; plane < 8; ++plane) std::memcpy(planes + plane * count + at, &rows[plane], 16);
  }
  for (; at < count; ++at)
    for (std::size_t plane = 0; plane < 8; ++plane) planes[plane * count + at] = values[8 * at + plane];
}

}  // namespace

void compress_chunk(std::span<const std::byte> values, std::size_t width, std::size_t row, Bytes& out) {
  thread_local Bytes shuffled, stream;
  if (width > 1) {
    shuffled.resize(values.size());
    shuffle(values, shuffled.data());
    values = shuffled;
  }
  // A literal takes nine bits at most; the rest is room for the headers of blocks.
  stream.resize(std::max(stream.size(), values.size() + values.size() / 4 + 128));
  if (row > kFarthestMatch) row = 1;

  BitWriter writer(stream.data());
  writer.put({0x0178, 16});  // zlib: deflate with a window of 32 KiB
  for (std::size_t size = values.size() / width, start = 0; start < values.size(); start += size) {
    const auto plane = values.subspan(start, size);
    if (mostly_repeats(plane, row))
      put_matches(plane, row, writer);
    else
      put_stored(plane, writer);
  }
  writer.put(kLastFixedBlock + kEndOfBlock);
  writer.align();
  writer.put({__builtin_bswap32(libdeflate_adler32(1, values.data(), values.size())), 32});
  out.insert(out.end(), stream.data(), writer.position());
}

}  // namespace regimap
