#include "cli/cost_estimate.hpp"

#include <ctime>
#include <future>
#include <random>

namespace regimap::cli {
namespace {

constexpr std::uint64_t kFirstSample = 8, kLargestSample = 4096;
constexpr double kEnoughSeconds = 0.25;
constexpr std::chrono::seconds kPatience(10);

/// `sweep` with one axis through `count` of its cells: all of them if it has no more, and else a random choice.
Sweep sample_of(const Sweep& sweep, std::uint64_t count) {
  Sweep sample = sweep;
  sample.refine.reset();
  if (count == sweep.cell_count()) return sample;
  std::mt19937_64 random(count);
  Axis rows;
  rows.paired = true;
  for (const Axis& axis : sweep.axes) {
    std::vector<std::size_t> places(count);
    for (std::size_t& place : places) place = random() % axis.size();
    rows.names.insert(rows.names.end(), axis.names.begin(), axis.names.end());
    for (const std::vector<double>& column : axis.columns) {
      std::vector<double>& values = rows.columns.emplace_back();
      for (const std::size_t place : places) values.push_back(column[place]);
    }
  }
  sample.axes = {std::move(rows)};
  return sample;
}

CostEstimate measure(const Sweep& sample, const Solver& solver, std::chrono::steady_clock::time_point deadline) {
  const std::unique_ptr<Analysis> analysis = make_analysis(sample);
  const Layout layout = analysis->layout();
  Tile tile;
  tile.reset(layout.fields, {Shape(layout.axes.size()), layout.shape()});
  std::atomic<bool> cancel = false;
  const std::clock_t start = std::clock();
  auto finished = std::async(std::launch::async, [&] { return analysis->compute(solver, tile, &cancel); });
  cancel = finished.wait_until(deadline) == std::future_status::timeout;
  const bool cut_short = !finished.get();
  return {tile.size(), static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC, cut_short, tile.counts};
}

}  // namespace

CostEstimate estimate_cost(const Sweep& sweep, const Solver& solver) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  const std::uint64_t most = std::min(kLargestSample, sweep.cell_count());
  CostEstimate estimate;
  // Only a whole sample counts: the cells that finish first are the cheap ones.
  for (std::uint64_t count = kFirstSample; estimate.cells < most && estimate.seconds < kEnoughSeconds; count *= 4) {
    const CostEstimate larger = measure(sample_of(sweep, std::min(count, most)), solver, deadline);
    if (larger.cut_short) return estimate.cells > 0 ? estimate : larger;
    estimate = larger;
  }
  return estimate;
}

}  // namespace regimap::cli
