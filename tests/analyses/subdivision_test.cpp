#include "sweeps/analyses/subdivision.hpp"

#include <random>

#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

using Labels = std::vector<Subdivision::Label>;

template <class Rule>
Labels picture(int edge, const Rule& rule) {
  Labels labels;
  for (int i = 0; i < edge; ++i)
    for (int j = 0; j < edge; ++j) labels.push_back(rule(i, j));
  return labels;
}

/// Returns how many nodes were asked about.
std::size_t subdivide(Subdivision& nodes, const Labels& truth) {
  std::vector<int> times(truth.size());
  REQUIRE(nodes.run([&](std::span<const std::size_t> asked, std::span<Subdivision::Label> labels) {
    for (const std::size_t node : asked) {
      labels[node] = truth[node];
      ++times[node];
    }
    return true;
  }));
  REQUIRE(*std::max_element(times.begin(), times.end()) == 1);
  return std::count(times.begin(), times.end(), 1);
}

TEST_CASE("Subdivision recovers random regions that reach a face, from a small part of the nodes") {
  std::mt19937 random(1);
  const auto number = [&](int most) { return static_cast<int>(random() % (2 * most + 1)) - most; };
  for (int trial = 0; trial < 40; ++trial) {
    const int a = number(9), b = number(9), c = number(300), x = 64 + number(64), radius = 30 + number(25);
    const Labels truth = picture(129, [&](int i, int j) {
      return (i - x) * (i - x) + j * j < radius * radius ? 2 : a * (i - 64) + b * (j - 64) > c ? 1 : 0;
    });
    Subdivision nodes({129, 129}, {true, true}, 16);
    INFO("trial " << trial);
    CHECK(subdivide(nodes, truth) < truth.size() / 8);
    CHECK((nodes.labels() == truth));
  }
}

TEST_CASE("Subdivision follows a band one node wide that misses every coarse node") {
  const Labels truth = picture(65, [](int i, int j) { return j == i + 5 && i < 50 ? 1 : 0; });
  Subdivision nodes({65, 65}, {true, true}, 16);
  subdivide(nodes, truth);
  CHECK((nodes.labels() == truth));
}

TEST_CASE("Subdivision misses an island between coarse nodes, and finds one that holds a node") {
  const auto island = [](int at) {
    return picture(65, [at](int i, int j) { return std::abs(i - at) + std::abs(j - at) < 5 ? 1 : 0; });
  };
  Subdivision between({65, 65}, {true, true}, 16), upon({65, 65}, {true, true}, 16);
  subdivide(between, island(24));
  CHECK((between.labels() == Labels(island(24).size(), 0)));
  subdivide(upon, island(31));
  CHECK((upon.labels() == island(31)));
}

TEST_CASE("Whatever the picture, nodes beside a change of label are computed") {
  std::mt19937 random(2);
  for (int trial = 0; trial < 60; ++trial) {
    const unsigned rarity = 2 + trial;
    Subdivision nodes({33, 33}, {true, true}, 8);
    subdivide(nodes, picture(33, [&](int i, int) { return (random() % rarity == 0) != (i > 19) ? 1 : 0; }));
    int guessed = 0;
    for (std::size_t node = 0; node + 34 < nodes.labels().size(); ++node) {
      for (const std::size_t other : {node + 1, node + 33})
        if (nodes.labels()[node] != nodes.labels()[other] && !(nodes.computed(node) && nodes.computed(other)))
          ++guessed;
    }
    CHECK(guessed == 0);
  }
}

TEST_CASE("Layers along an axis that is not refined do not borrow labels from one another") {
  const Labels truth = picture(33, [](int i, int j) { return i > j * 7 % 33 ? 1 : 0; });
  Subdivision nodes({33, 33}, {true, false}, 16);
  CHECK(subdivide(nodes, truth) < truth.size() / 3);
  CHECK((nodes.labels() == truth));
}

}  // namespace
}  // namespace regimap::test
