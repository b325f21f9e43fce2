#include "sweeps/benchmark/trial.hpp"

#include <algorithm>
#include <cmath>
#include <future>
#include <random>

#include "sweeps/run/stopwatch.hpp"

namespace regimap {
namespace {

constexpr std::size_t kFirstBatch = 8, kGrowth = 4;
constexpr double kLeastPatience = 10, kPatienceFactor = 10;

std::vector<Range> searched_ranges(const Sweep& sweep) {
  if (sweep.threshold) return {sweep.threshold->range};
  return sweep.basins ? sweep.basins->box : std::vector<Range>();
}

/// Solves the batch again and again on each thread, until `seconds` have passed.
std::optional<Trial> repeat(const Solver& solver, std::span<const double> batch, int threads, double seconds,
                            double patience) {
  std::vector<Verdicts> verdicts(threads);
  std::atomic<bool> cancel = false;
  const Stopwatch watch;
  const auto batches_per_second = [&](int thread) {
    double batches = 0;
    do {
      if (!solver.solve(batch, verdicts[thread], &cancel)) return kNaN;
      ++batches;
    } while (watch.seconds() < seconds);
    return batches / watch.seconds();
  };
  std::vector<std::future<double>> workers(threads);
  for (int thread = 0; thread < threads; ++thread)
    workers[thread] = std::async(std::launch::async, batches_per_second, thread);

  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(patience);
  double rate = 0;
  for (std::future<double>& worker : workers) {
    if (worker.wait_until(deadline) == std::future_status::timeout) cancel = true;
    rate += worker.get();
  }
  if (std::isnan(rate)) return {};

  double steps = 0;
  for (std::size_t orbit = 0; orbit < verdicts[0].size(); ++orbit)
    steps += static_cast<double>(verdicts[0][orbit].steps);
  return Trial{verdicts[0], rate * static_cast<double>(verdicts[0].size()), rate * steps};
}

}  // namespace

std::vector<double> sample_orbits(const Sweep& sweep, std::size_t count) {
  const std::vector<Range> ranges = searched_ranges(sweep);
  std::vector<std::string> free(ranges.size());
  std::transform(ranges.begin(), ranges.end(), free.begin(), [](const Range& range) { return range.name; });
  const Grid grid(sweep, free);

  std::mt19937_64 random(1);
  std::vector<double> points(count * grid.point_size());
  for (std::size_t orbit = 0; orbit < count; ++orbit) {
    double* const point = points.data() + orbit * grid.point_size();
    grid.points(random() % grid.size(), 1, point);
    for (std::size_t which = 0; which < ranges.size(); ++which)
      point[grid.free_column(which)] =
          std::lerp(ranges[which].from, ranges[which].to, std::uniform_real_distribution<>()(random));
  }
  CellBatch batch;
  grid.fill_at(points.data(), count, batch);

  std::vector<double> orbits;
  const std::size_t width = sweep.model.cell_size();
  for (std::size_t orbit = 0; orbit < count; ++orbit)
    if (batch.included[orbit] != 0) std::copy_n(&batch.cells[orbit * width], width, std::back_inserter(orbits));
  return orbits;
}

Trial time_solver(const Solver& solver, const Model& model, std::span<const double> orbits, int threads,
                  double seconds) {
  const std::size_t available = orbits.size() / model.cell_size();
  const double patience = std::max(kLeastPatience, kPatienceFactor * seconds);
  Trial trial;
  // Only whole batches count: the orbits that finish first are the cheap ones.
  for (std::size_t wanted = kFirstBatch;; wanted *= kGrowth) {
    const std::size_t count = std::min(wanted, available);
    const bool last = count == available || static_cast<double>(count) >= trial.orbits_per_second * seconds;
    const auto larger = repeat(solver, orbits.first(count * model.cell_size()), threads, last ? seconds : 0, patience);
    if (larger) trial = *larger;
    if (last || !larger) return trial;
  }
}

}  // namespace regimap
