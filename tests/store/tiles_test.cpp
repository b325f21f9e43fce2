// Tiles and their compression, on random shapes and values.
#include <random>

#include "sweeps/results/chunk_codec.hpp"
#include "sweeps/results/netcdf_writer.hpp"
#include "sweeps/results/result_reader.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

/// Stretches that repeat the value before, repeat the row above, or are noise.
template <class Value, class Noise>
std::vector<Value> patchy(std::size_t size, std::size_t row, std::mt19937_64& random, Noise noise) {
  std::vector<Value> values;
  const std::size_t longest = std::size_t{2} << random() % 12;
  while (values.size() < size) {
    const std::size_t back = std::array<std::size_t, 4>{0, 1, row, row}.at(random() % 4);
    for (std::size_t left = 1 + random() % longest; left > 0 && values.size() < size; --left)
      values.push_back(back == 0 || back > values.size() ? noise() : values[values.size() - back]);
  }
  return values;
}

TEST_CASE("HDF5's own filters restore what compress_chunk packs") {
  const Scratch scratch;
  const std::string path = scratch.path() / "chunk.h5";
  std::mt19937_64 random(4);
  // The first few are at the limits of deflate: the farthest match, and the largest stored block.
  std::vector<Shape> shapes{{1, 1}, {1, 3}, {2, 32768}, {2, 32769}, {1, 65536}};
  while (shapes.size() < 60) shapes.push_back({1 + random() % 40, 1 + random() % 300});
  for (const Shape& shape : shapes) {
    const std::size_t size = cell_count(shape), row = shape[1];
    const auto reals = patchy<double>(size, row, random, [&] { return std::normal_distribution()(random); });
    const auto codes = patchy<std::int8_t>(size, row, random, [&] { return static_cast<std::int8_t>(random()); });
    {
      NetcdfWriter file(path);
      file.set_provenance("test", {});
      file.add_dimension("row", shape[0]);
      file.add_dimension("column", row);
      const auto add = [&](const Field& field, std::span<const std::byte> values) {
        Bytes chunk;
        compress_chunk(values, byte_size(field.type), row, chunk);
        file.add_chunked(field, {"row", "column"}, shape);
        file.write_chunk(field.name, {0, 0}, chunk);
      };
      add({"reals", FieldType::float64}, std::as_bytes(std::span(reals)));
      add({"codes", FieldType::int8}, std::as_bytes(std::span(codes)));
      file.commit();
    }
    const ResultReader file(path);
    CAPTURE(shape);
    REQUIRE((file.read("reals") == reals));
    REQUIRE((file.read_codes("codes", {{0, 0}, shape}) == codes));
  }
}

TEST_CASE("A field of one value shrinks a hundredfold") {
  const std::vector<double> values(4096, kNaN);
  Bytes chunk;
  compress_chunk(std::as_bytes(std::span(values)), 8, 64, chunk);
  CHECK(chunk.size() < 8 * values.size() / 100);
}

TEST_CASE("Tiles cover each cell of a grid once") {
  std::mt19937_64 random(5);
  for (int trial = 0; trial < 100; ++trial) {
    Shape grid(random() % 5);
    for (std::uint64_t& extent : grid) extent = 1 + random() % 13;
    const Tiling tiling(grid, choose_tile_shape(grid, 1, 1 + random() % 4));
    std::vector<int> visits(cell_count(grid));
    for (std::uint64_t tile = 0; tile < tiling.size(); ++tile)
      for (const std::uint64_t cell : tiling[tile].indexes(grid)) ++visits.at(cell);
    CAPTURE(grid);
    REQUIRE((visits == std::vector<int>(visits.size(), 1)));
  }
}

}  // namespace
}  // namespace regimap::test
