#include "sweeps/run/workers.hpp"

#include <fmt/core.h>
#include <omp.h>

#include <condition_variable>
#include <thread>

#include "sweeps/run/cpu_quota.hpp"
#include "sweeps/run/log.hpp"
#include "sweeps/run/stopwatch.hpp"

namespace regimap {
namespace {

constexpr std::chrono::duration<double> kTick{kTickSeconds};

/// The last orbits of a batch run in half-empty lanes, so a thread takes several tiles at once: up to this many cells,
/// and what it expects to take this long, which a kill would lose. Before it knows their cost, it takes a few blocks'
/// worth.
constexpr double kPooledCells = 8192, kPooledSeconds = 10, kFirstPooledCells = 64;

/// `threads` share the queue.
void compute_tiles(const Analysis& analysis, const Layout& layout, const Solver& solver, TileQueue& queue, int threads,
                   const std::atomic<bool>& stop) {
  const Tiling tiling = layout.tiling();
  const auto in_tile = static_cast<double>(cell_count(layout.tile));
  std::vector<Tile> tiles;
  std::vector<std::uint64_t> indexes;
  Bytes storage;
  for (double cells = kFirstPooledCells; !stop;) {
    // Ever smaller shares let the threads end together.
    const std::uint64_t share = queue.waiting() / static_cast<std::uint64_t>(2 * threads - 1);
    const std::uint64_t wanted =
        std::max<std::uint64_t>(std::min(share, static_cast<std::uint64_t>(cells / in_tile)), 1);
    indexes.clear();
    for (std::optional<std::uint64_t> index; indexes.size() < wanted && (index = queue.take());)
      indexes.push_back(*index);
    if (indexes.empty()) return;

    const Stopwatch stopwatch;
    tiles.resize(indexes.size());
    for (std::size_t k = 0; k < tiles.size(); ++k) tiles[k].reset(layout.fields, tiling[indexes[k]]);
    if (!analysis.compute_together(solver, tiles, &stop)) return;
    // A stop is obeyed after one tile, however many are still to be packed and written.
    for (std::size_t k = 0; k < tiles.size() && (k == 0 || !stop); ++k)
      queue.deliver(PackedTile::pack(layout, indexes[k], tiles[k], storage));
    cells = std::min(kPooledCells, static_cast<double>(tiles.size()) * in_tile * kPooledSeconds / stopwatch.seconds());
  }
}

}  // namespace

int choose_threads(int asked, int neighbours) {
  const int cores = omp_get_num_procs();  // of the affinity mask
  int threads = asked > 0 ? asked : omp_get_max_threads();
  if (asked == 0 && std::getenv("OMP_NUM_THREADS") == nullptr) {
    const char* allotted = std::getenv("SLURM_CPUS_PER_TASK");
    if (allotted != nullptr) threads = std::min(threads, std::atoi(allotted));
    // Ranks that are not bound to cores each see them all.
    if (neighbours > 1) threads = std::min(threads, static_cast<int>(std::thread::hardware_concurrency()) / neighbours);
    // More threads than a container's quota would only be throttled.
    if (const std::optional<int> quota = cores_in_quota()) threads = std::min(threads, *quota / neighbours);
  }
  if (threads > cores)
    log_warning(fmt::format("{} threads, but this process may use only {} core(s){}", threads, cores,
                            neighbours > 1 ? "; try mpirun --bind-to none, or srun --cpus-per-task" : ""));
  return std::clamp(threads, 1, kMaxThreads);
}

void Workers::run(TileQueue& queue, std::atomic<bool>& stop) const {
  std::mutex mutex;
  std::exception_ptr failure;
  const auto guarded = [&](const std::function<void()>& work) {
    try {
      work();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      stop = true;
    }
  };

  const Layout layout = analysis.layout();
  std::condition_variable wake;
  bool over = false;
  const auto wait_for_tick = [&] {
    std::unique_lock lock(mutex);
    return !wake.wait_for(lock, kTick, [&] { return over; });
  };
  std::thread ticker([&] {
    while (wait_for_tick()) guarded(on_tick);
  });
  std::thread companion;
  if (alongside) companion = std::thread(guarded, alongside);

  const std::function<void()> work = [&] { compute_tiles(analysis, layout, solver, queue, threads * ranks, stop); };
#pragma omp parallel num_threads(std::min <std::uint64_t>(threads, layout.tiling().size()))
  guarded(work);

  if (alongside) companion.join();
  {
    const std::lock_guard lock(mutex);
    over = true;
  }
  wake.notify_one();
  ticker.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace regimap
