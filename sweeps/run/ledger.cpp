#include "sweeps/run/ledger.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "sweeps/run/identity.hpp"
#include "sweeps/run/log.hpp"

namespace regimap {
namespace {

using Kind = PartsFolder::Kind;

// After a resume the result file must catch up with the saved tiles. It does so a few at a time, or else a run with a
// short time limit could spend all of it on that.
constexpr std::uint64_t kWritesPerDelivery = 4;

}  // namespace

Ledger::Ledger(const Sweep& sweep, const Analysis& analysis, const Manifest& manifest, const RunRequest& request)
    : sweep_(sweep), request_(request), tiling_(analysis.layout().tiling()), parts_(request.output), saved_(tiling_) {
  const Shard shard = request.shard;
  if (!parts_.claim(shard))
    throw InputError({request.output},
                     shard.whole() ? "another run or merge is writing it"
                                   : fmt::format("another run is computing its shard {}/{}", shard.index, shard.count));
  read_journals(manifest);
  if (request.overwrite) unlink(follow_links(request.output).c_str());
  for (std::uint64_t tile = 0; tile < tiling_.size(); ++tile) {
    if (!shard.owns(tile)) continue;
    total_cells_ += tiling_[tile].size();
    waiting_ += saved_.has(tile) ? 0 : 1;
  }
  resumed_cells_ = saved_.cell_count();
  if (shard.whole()) parts_.remove_abandoned_drafts();

  if (resumed_cells_ < total_cells_) {
    parts_.unmark_done(shard);
    const std::string path = parts_.new_path(shard, Kind::tiles);
    saved_.begin_journal(path, journal_.emplace(path, manifest).seed());
  }
  if (!shard.whole()) return;
  draft_ = parts_.new_path(shard, Kind::draft);
  result_.emplace(request.output, draft_, sweep, analysis, manifest.integrator);
}

void Ledger::read_journals(const Manifest& manifest) {
  const Shard shard = request_.shard;
  bool agrees_with_others = false;
  std::size_t unreadable = 0;
  for (const PartsFolder::Entry& entry : parts_.entries(Kind::tiles)) {
    const bool needed = shard.whole() || entry.shard.whole() || entry.shard == shard;
    const bool fits = needed || entry.shard.count == shard.count;
    // One look at the other shards is enough here, and a thousand tasks must not each open a thousand files.
    if (!needed && fits && agrees_with_others && !request_.overwrite) continue;

    JournalReader journal(entry.path);
    const std::optional<Manifest> earlier = journal.read_manifest();
    const std::string changes =
        (earlier ? manifest.changes_since(*earlier) : "") + describe_changes(entry.shard, shard);
    if (request_.overwrite && (needed || !changes.empty())) {
      parts_.unmark_done(entry.shard);
      unlink(entry.path.c_str());
    } else if (!changes.empty()) {
      throw InputError({request_.output},
                       fmt::format("was begun by a different run:{}\nUndo the change to carry on, choose another "
                                   "output, or start again with --overwrite.",
                                   changes));
    } else if (!needed) {
      agrees_with_others = earlier.has_value();
    } else if (earlier) {
      saved_.add_journal(entry.path, journal, shard, request_.stop);
    } else {
      ++unreadable;
    }
  }
  if (const std::size_t damaged = saved_.damaged() + unreadable; damaged > 0)
    log_warning(fmt::format("{}: ignoring {} damaged or cut piece(s); tiles that are missing will be recomputed",
                            parts_.path(), damaged));
}

std::optional<std::uint64_t> Ledger::take() {
  const std::lock_guard lock(books_);
  while (next_to_compute_ < tiling_.size() && !*request_.stop) {
    const std::uint64_t tile = next_to_compute_++;
    if (!request_.shard.owns(tile) || saved_.has(tile)) continue;
    --waiting_;
    return tile;
  }
  return {};
}

std::uint64_t Ledger::waiting() {
  const std::lock_guard lock(books_);
  return waiting_;
}

void Ledger::deliver(const PackedTile& tile) {
  const PackedTile::Head head = tile.head();
  {
    const std::lock_guard lock(books_);
    saved_.add(head, journal_->append(tile));
  }
  const std::unique_lock lock(writing_, std::try_to_lock);
  if (!lock || !result_) return;
  if (head.index == next_to_write_) {
    result_->add(tile);
    ++next_to_write_;
  }
  write_ready_tiles(kWritesPerDelivery);
}

void Ledger::write_ready_tiles(std::uint64_t most) {
  for (; most > 0 && next_to_write_ < tiling_.size() && !*request_.stop; --most, ++next_to_write_) {
    std::unique_lock lock(books_);
    if (!saved_.has(next_to_write_)) return;
    const SavedTiles::Address address = saved_.address(next_to_write_);
    lock.unlock();
    result_->add(address.load(storage_));
  }
}

void Ledger::sync() {
  if (!draft_.empty()) touch(draft_);
  if (!journal_) return;
  journal_->sync();
  if (std::exchange(folder_synced_, true)) return;
  sync_folder(parts_.path());
  sync_folder(parent_folder(parts_.path()));
}

Progress Ledger::progress() {
  const std::lock_guard lock(books_);
  return {total_cells_, saved_.cell_count(), resumed_cells_};
}

RunSummary Ledger::close() {
  RunSummary summary{RunSummary::End::interrupted, progress(), saved_.counts()};
  const bool computed = saved_.cell_count() == total_cells_;
  if (computed && result_) write_ready_tiles(tiling_.size());
  if (result_ && next_to_write_ == tiling_.size()) {
    // Where locks do not work, another run may have got there first.
    if (!holds_result(request_.output, "map", sweep_.source)) result_->commit();
    result_.reset();
    journal_.reset();
    parts_.remove();
    summary.end = RunSummary::End::finished;
    return summary;
  }
  sync();
  if (computed && !result_) {
    parts_.mark_done(request_.shard);
    summary.end = RunSummary::End::finished;
  }
  return summary;
}

}  // namespace regimap
