#include "sweeps/run/parts.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cinttypes>
#include <cstring>

namespace regimap {
namespace {

constexpr std::array<std::string_view, 4> kSuffixes{".tiles", ".done", ".lock", ".draft"};

std::string_view suffix(PartsFolder::Kind kind) { return kSuffixes.at(static_cast<std::size_t>(kind)); }

enum class Lock : std::uint8_t { taken, busy, unsupported };

Lock try_lock(const File& file) {
  // A process that has just been killed holds its lock a moment longer.
  constexpr int kTries = 50, kPauseMicroseconds = 20'000;
  for (int tries = 0; tries < kTries; ++tries) {
    if (flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0) return Lock::taken;
    if (errno != EWOULDBLOCK && errno != EINTR) return Lock::unsupported;
    usleep(kPauseMicroseconds);
  }
  return Lock::busy;
}

}  // namespace

std::string PartsFolder::stem(Shard shard) const {
  return fmt::format("{}/shard-{}-of-{}", path_, shard.index, shard.count);
}

std::string PartsFolder::new_path(Shard shard, Kind kind) const {
  return fmt::format("{}.{}{}", stem(shard), unique_name(), suffix(kind));
}

std::vector<PartsFolder::Entry> PartsFolder::entries(Kind kind) const {
  std::vector<Entry> found;
  for (const std::string& name : list_folder(path_)) {
    Shard shard;
    const bool ours = name.ends_with(suffix(kind)) &&
                      std::sscanf(name.c_str(), "shard-%9" SCNu64 "-of-%9" SCNu64, &shard.index, &shard.count) == 2;
    if (ours && shard.index < shard.count && shard.count <= kMaxShards)
      found.push_back({path_ + "/" + name, name.substr(name.find('.') + 1), shard, kind});
  }
  return found;
}

std::optional<Manifest> PartsFolder::any_manifest() const {
  for (const Entry& entry : entries(Kind::tiles)) {
    try {
      if (std::optional<Manifest> manifest = JournalReader(entry.path).read_manifest()) return manifest;
    } catch (const std::exception&) {
      // Another run may have finished the map and be clearing its journals away; the ledger reports any other cause.
      continue;
    }
  }
  return {};
}

bool PartsFolder::claim(Shard shard) {
  if (mkdir(path_.c_str(), 0777) != 0 && errno != EEXIST) {
    const int cause = errno;
    const std::string message = fmt::format("cannot create the folder {}: {}", path_, std::strerror(cause));
    if (cause == ENOSPC || cause == EDQUOT) throw std::runtime_error(message);
    throw InputError({output_}, message);
  }
  if (access((path_ + "/.").c_str(), W_OK | X_OK) != 0)
    throw InputError({output_}, fmt::format("cannot save progress in {}: {}", path_, std::strerror(errno)));
  File file(stem(shard) + std::string(suffix(Kind::lock)), O_RDWR | O_CREAT);
  const Lock lock = try_lock(file);
  if (lock == Lock::taken) lock_.emplace(std::move(file));
  return lock != Lock::busy;
}

void PartsFolder::remove_abandoned_drafts() const {
  // Far beyond any skew between the clocks of nodes, or any delay of a file server's cache.
  constexpr double kSilentSeconds = 3600;
  for (const Entry& draft : entries(Kind::draft))
    if (owner_has_ended(draft.owner) || seconds_untouched(draft.path) > kSilentSeconds) unlink(draft.path.c_str());
}

void PartsFolder::mark_done(Shard shard) const {
  const File mark(stem(shard) + std::string(suffix(Kind::done)), O_WRONLY | O_CREAT);
}

void PartsFolder::unmark_done(Shard shard) const { unlink((stem(shard) + std::string(suffix(Kind::done))).c_str()); }

void PartsFolder::remove() {
  // NFS keeps a file that is removed while open, and with it the folder.
  lock_.reset();
  for (const Kind kind : {Kind::done, Kind::tiles, Kind::draft, Kind::lock})
    for (const Entry& entry : entries(kind)) unlink(entry.path.c_str());
  rmdir(path_.c_str());
}

void SavedTiles::add_journal(const std::string& path, const JournalReader& journal, Shard shard,
                             const std::atomic<bool>* stop) {
  begin_journal(path, journal.seed());
  journals_.back().outcomes = journal.outcomes();
  damaged_ += journal.scan([&](const PackedTile& tile, std::uint64_t offset) {
    const PackedTile::Head head = tile.head();
    if (head.index < places_.size() && shard.owns(head.index)) add(head, offset);
    return stop == nullptr || !*stop;
  });
}

void SavedTiles::add(const PackedTile::Head& head, std::uint64_t offset) {
  if (has(head.index)) return;
  places_[head.index] = {journals_.size() - 1, offset};
  ++tile_count_;
  cell_count_ += tiling_[head.index].size();
  add_counts(head.counts, counts_);
}

std::vector<std::uint64_t> SavedTiles::unfinished_shards(std::uint64_t count) const {
  std::vector<bool> lacking(count);
  for (std::uint64_t tile = 0; tile < places_.size(); ++tile)
    if (!has(tile)) lacking[shard_of(tile, count)] = true;
  std::vector<std::uint64_t> shards;
  for (std::uint64_t shard = 0; shard < count; ++shard)
    if (lacking[shard]) shards.push_back(shard);
  return shards;
}

SavedTiles::Address SavedTiles::address(std::uint64_t tile) const {
  Address found = journals_[places_[tile].journal];
  found.offset = places_[tile].offset;
  return found;
}

PackedTile SavedTiles::Address::load(Bytes& storage) const {
  // Opened anew for each tile, because there can be more journals than a process may have open files.
  if (!JournalReader(path).read(offset, seed, storage))
    throw std::runtime_error(path + " was damaged while in use; the same command will recompute what it lost");
  PackedTile::widen_counts(outcomes, storage);
  return PackedTile(storage);
}

}  // namespace regimap
