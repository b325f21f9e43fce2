#include "sweeps/run/merge.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "sweeps/fields.hpp"
#include "sweeps/results/map_writer.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/identity.hpp"
#include "sweeps/run/log.hpp"
#include "sweeps/run/parts.hpp"
#include "sweeps/run/stopwatch.hpp"

namespace regimap {
namespace {

using End = MergeSummary::End;
using Kind = PartsFolder::Kind;

/// All the journals of an output, which must be of one sweep. It does not move, as the analysis refers to the sweep.
struct SavedWork {
  Manifest manifest;
  std::uint64_t shards = 1;
  Sweep sweep;
  std::unique_ptr<Analysis> analysis;
  std::optional<SavedTiles> tiles;

  void begin(Manifest first, const std::string& output) {
    manifest = std::move(first);
    sweep = parse_sweep(manifest.source);
    if (manifest.inherited()) sweep = as_first_release(std::move(sweep));
    analysis = make_analysis(sweep);
    if (!manifest.fits(analysis->layout())) refuse_other_build(output);
    tiles.emplace(analysis->layout().tiling());
  }

  [[noreturn]] void refuse_other_build(const std::string& output) const {
    throw InputError({output},
                     fmt::format("was begun by another build of regimap ({}), which must finish it", manifest.version));
  }
};

/// A private folder for temporary files. One that is open stays readable after it is gone.
class ScratchFolder {
 public:
  ScratchFolder() : path_(std::filesystem::temp_directory_path() / "regimap-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr)
      throw std::system_error(errno, std::generic_category(), "cannot create the folder " + path_);
  }
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

std::unique_ptr<SavedWork> read_saved_work(const std::string& output, const std::atomic<bool>* stop) {
  auto work = std::make_unique<SavedWork>();
  Shard first;
  for (const PartsFolder::Entry& entry : PartsFolder(output).entries(Kind::tiles)) {
    JournalReader journal(entry.path);
    const std::optional<Manifest> manifest = journal.read_manifest();
    if (!manifest) continue;
    if (!work->tiles) {
      work->begin(*manifest, output);
      first = entry.shard;
    }
    if (work->shards == 1) work->shards = entry.shard.count;
    const std::string changes =
        manifest->changes_since(work->manifest) + describe_changes({0, work->shards}, entry.shard);
    if (!changes.empty())
      throw InputError({output}, fmt::format("shard {}/{} does not belong with shard {}/{}:{}\nRun the right command "
                                             "for one shard with --overwrite, which discards those that differ.",
                                             entry.shard.index, entry.shard.count, first.index, first.count, changes));
    work->tiles->add_journal(entry.path, journal, {}, stop);
  }
  return work->tiles ? std::move(work) : nullptr;
}

/// From the marks alone, which takes one listing of the folder.
bool all_shards_marked(const PartsFolder& parts) {
  const std::vector<PartsFolder::Entry> marks = parts.entries(Kind::done);
  return std::any_of(marks.begin(), marks.end(), [&](const auto& mark) { return mark.shard.count <= marks.size(); });
}

std::string advice(const SavedWork& work) {
  const std::string state =
      fmt::format("{} of {} cells are saved", work.tiles->cell_count(), cell_count(work.analysis->layout().shape()));
  if (work.shards == 1) return state + "; the same `regimap run` command carries on";
  const std::vector<std::uint64_t> missing = work.tiles->unfinished_shards(work.shards);
  return fmt::format("{}; {} of {} shards are missing, unfinished or damaged. Resubmit them with --array={}", state,
                     missing.size(), work.shards, array_list(missing));
}

bool is_finished(const std::string& output) {
  if (!exists(output)) return false;
  const ResultReader result(output);
  return result.kind() == "map" && result.complete();
}

bool is_finished_map_of(const std::string& output, const SweepSource& source) {
  try {
    return holds_result(output, "map", source);
  } catch (const InputError&) {
    return false;
  }
}

/// True if another process has finished the map since these journals were listed, and is clearing them away.
bool overtaken(const std::string& output, const std::vector<PartsFolder::Entry>& journals) {
  return std::ranges::any_of(journals, [](const auto& journal) { return !exists(journal.path); }) &&
         is_finished(output);
}

/// Adds the saved tiles in their order. False if it was stopped.
bool add_tiles(const SavedWork& work, const MergeRequest& request, MapWriter& result) {
  const Tiling tiling = work.analysis->layout().tiling();
  Bytes storage;
  const Stopwatch stopwatch;
  Progress progress{work.tiles->cell_count()};
  for (std::uint64_t tile = 0; tile < tiling.size(); ++tile) {
    if (request.stop != nullptr && *request.stop) return false;
    if (!work.tiles->has(tile)) continue;
    result.add(work.tiles->address(tile).load(storage));
    progress.done += tiling[tile].size();
    if (!request.on_progress || stopwatch.seconds() < progress.seconds + kTickSeconds) continue;
    progress.seconds = stopwatch.seconds();
    request.on_progress(progress);
  }
  return true;
}

MergeSummary join(const MergeRequest& request, PartsFolder& parts) {
  const std::string& output = request.output;
  const auto stopped = [&] { return request.stop != nullptr && *request.stop; };
  const std::unique_ptr<SavedWork> work = read_saved_work(output, request.stop);
  if (stopped()) return {End::interrupted};
  if (!work) throw InputError({output}, fmt::format("there is nothing to merge: {} holds no tiles", parts.path()));
  check_output(output, work->sweep.source);
  const Tiling tiling = work->analysis->layout().tiling();
  const bool complete = work->tiles->tile_count() == tiling.size();
  // Even with --overwrite, what is left of the saved work of a finished map is no reason to replace it.
  if (request.overwrite ? !complete && is_finished_map_of(output, work->sweep.source)
                        : holds_result(output, "map", work->sweep.source)) {
    parts.remove();
    return {End::was_finished};
  }
  if (!complete && !request.partial)
    throw InputError({output}, advice(*work) + "\n`merge --partial` writes a map of what there is.");

  parts.remove_abandoned_drafts();
  MapWriter result(output, parts.new_path({}, Kind::draft), work->sweep, *work->analysis, work->manifest.integrator);
  if (!add_tiles(*work, request, result)) return {End::interrupted};
  result.commit();
  if (!complete) return {End::partial, advice(*work)};
  parts.remove();
  return {End::merged};
}

}  // namespace

std::optional<Unfinished> inspect_unfinished(const std::string& output) {
  const std::vector<PartsFolder::Entry> journals = PartsFolder(output).entries(Kind::tiles);
  std::unique_ptr<SavedWork> work;
  try {
    work = read_saved_work(output, nullptr);
  } catch (const std::exception&) {
    if (!overtaken(output, journals)) throw;
  }
  if (!work) return {};
  const SavedTiles& tiles = *work->tiles;
  Unfinished run{work->sweep.source, work->analysis->layout(),
                 tiles.cell_count(), tiles.tile_count(),
                 tiles.counts(),     work->analysis->run_options().classify,
                 work->shards,       tiles.unfinished_shards(work->shards)};
  run.counts.at(static_cast<std::size_t>(Outcome::not_run)) += cell_count(run.layout.shape()) - run.saved_cells;
  return run;
}

ResultReader open_even_if_unfinished(const std::string& output) {
  const std::vector<PartsFolder::Entry> journals = PartsFolder(output).entries(Kind::tiles);
  if (journals.empty() || is_finished(output)) return ResultReader(output);
  try {
    const std::unique_ptr<SavedWork> work = read_saved_work(output, nullptr);
    if (!work || work->tiles->tile_count() == 0) return ResultReader(output);
    const ScratchFolder folder;
    const std::string snapshot = folder.path() + "/map.h5";
    MapWriter result(snapshot, {}, work->sweep, *work->analysis, work->manifest.integrator);
    add_tiles(*work, {}, result);
    result.commit();
    log_warning(fmt::format("{} is not finished: {}", output, advice(*work)));
    return ResultReader::of_copy(snapshot, output);
  } catch (const std::exception&) {
    if (!overtaken(output, journals)) throw;
  }
  return ResultReader(output);
}

void check_saved_work(const std::string& output, const SweepSource& source, std::uint64_t shards) {
  for (const PartsFolder::Entry& entry : PartsFolder(output).entries(Kind::tiles)) {
    const std::optional<Manifest> manifest = JournalReader(entry.path).read_manifest();
    if (!manifest) continue;
    const std::string changes = describe_changes(manifest->source, source) + describe_changes(entry.shard, {0, shards});
    if (changes.empty()) continue;
    throw InputError({output}, fmt::format("was begun by a different run:{}\nUndo the change, choose another output, "
                                           "or remove {}.",
                                           changes, parts_folder(output)));
  }
}

std::string array_list(const std::vector<std::uint64_t>& shards) {
  std::string list;
  for (std::size_t first = 0, last = 0; first < shards.size(); first = ++last) {
    while (last + 1 < shards.size() && shards[last + 1] == shards[last] + 1) ++last;
    if (last == first + 1) --last;
    list += fmt::format("{}{}", list.empty() ? "" : ",", shards[first]);
    if (last > first) list += fmt::format("-{}", shards[last]);
  }
  return list;
}

MergeSummary merge_shards(const MergeRequest& request) {
  const std::string& output = request.output;
  PartsFolder parts(output);
  const std::vector<PartsFolder::Entry> journals = parts.entries(Kind::tiles);
  if (journals.empty()) {
    if (is_finished(output)) {
      parts.remove();  // in case a kill came in the middle of that
      return {End::was_finished};
    }
    if (request.if_ready) return {End::not_ready};
    throw InputError({output}, fmt::format("there is nothing to merge: no shard has been saved in {}", parts.path()));
  }
  if (request.if_ready && !all_shards_marked(parts)) return {End::not_ready};

  try {
    if (parts.claim({})) return join(request, parts);
  } catch (const std::exception&) {
    if (!overtaken(output, journals)) throw;
    parts.remove();
    return {End::was_finished};
  }
  if (request.if_ready) return {End::not_ready};
  throw InputError({output}, "another run or merge is writing it");
}

}  // namespace regimap
