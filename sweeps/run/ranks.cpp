#include "sweeps/run/ranks.hpp"

#include <cstdlib>

#ifdef REGIMAP_MPI
#include <mpi.h>
#include <unistd.h>
#endif

namespace regimap {

namespace {

bool several(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && std::atoi(value) > 1;
}

}  // namespace

bool launched_with_tasks() { return several("SLURM_STEP_NUM_TASKS"); }

bool launched_with_ranks() {
  // PMIx does not put the number of ranks in the environment.
  return several("OMPI_COMM_WORLD_SIZE") || several("PMI_SIZE") ||
         (std::getenv("PMIX_RANK") != nullptr && launched_with_tasks());
}

#ifdef REGIMAP_MPI
namespace {

// Each kAsk gets one kAnswer, and each rank gets exactly one kStop, so no message is left over at the end.
enum Tag : int { kAsk, kAnswer, kPartOfTile, kTile, kLeave, kLeaveEarly, kStop };
constexpr std::uint64_t kNoTile = ~std::uint64_t{0};
// MPI counts bytes in an int, which the largest tiles exceed.
constexpr int kLongestMessage = 1 << 20;

// MPI's blocking calls spin, and would take a core from the threads that compute.
constexpr unsigned kPollMicroseconds = 100;

class MpiRanks : public Ranks, public RemoteQueue {
 public:
  explicit MpiRanks(const std::string& task) {
    int support = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &support);
    if (support < MPI_THREAD_SERIALIZED) {
      MPI_Finalize();
      throw std::runtime_error("this MPI library cannot be used from threads (MPI_THREAD_SERIALIZED)");
    }
    MPI_Comm_size(MPI_COMM_WORLD, &world_);
    MPI_Comm host = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    MPI_Comm_size(host, &neighbours_);
    MPI_Comm_free(&host);
    MPI_Comm_split(MPI_COMM_WORLD, static_cast<int>(checksum(std::as_bytes(std::span(task))) >> 33), 0, &team_);
    MPI_Comm_size(team_, &size_);
    MPI_Comm_rank(team_, &rank_);
  }
  ~MpiRanks() override {
    MPI_Comm_free(&team_);
    MPI_Finalize();
  }

  int size() const override { return size_; }
  int world() const override { return world_; }
  bool leads() const override { return rank_ == 0; }
  int neighbours() const override { return neighbours_; }
  RemoteQueue& queue() override { return *this; }

  std::uint64_t broadcast(std::uint64_t value) override {
    MPI_Bcast(&value, 1, MPI_UINT64_T, 0, team_);
    return value;
  }

  void serve(TileQueue& queue, std::atomic<bool>& stop) override {
    std::vector<bool> told(static_cast<std::size_t>(size_));
    const auto tell_to_stop = [&](int rank) {
      if (!told[static_cast<std::size_t>(rank)]) MPI_Send(nullptr, 0, MPI_BYTE, rank, kStop, team_);
      told[static_cast<std::size_t>(rank)] = true;
    };
    std::exception_ptr failure;
    Bytes message;
    std::vector<Bytes> begun(static_cast<std::size_t>(size_));  // of each rank's tile
    for (int working = size_ - 1; working > 0;) {
      for (int rank = 1; stop && rank < size_; ++rank) tell_to_stop(rank);
      const std::optional<MPI_Status> status = receive(MPI_ANY_SOURCE, MPI_ANY_TAG, message);
      if (!status) {
        usleep(kPollMicroseconds);
      } else if (status->MPI_TAG == kAsk) {
        const std::uint64_t tile = queue.take().value_or(kNoTile);
        MPI_Send(&tile, 1, MPI_UINT64_T, status->MPI_SOURCE, kAnswer, team_);
      } else if (status->MPI_TAG == kPartOfTile || status->MPI_TAG == kTile) {
        Bytes& parts = begun[static_cast<std::size_t>(status->MPI_SOURCE)];
        if (status->MPI_TAG == kPartOfTile || !parts.empty()) parts.insert(parts.end(), message.begin(), message.end());
        if (status->MPI_TAG == kPartOfTile) continue;
        if (!parts.empty()) message = std::exchange(parts, {});
        try {
          if (!failure) queue.deliver(PackedTile(message));
        } catch (...) {
          failure = std::current_exception();
          stop = true;
        }
      } else {
        if (status->MPI_TAG == kLeaveEarly) stop = true;
        tell_to_stop(status->MPI_SOURCE);
        --working;
      }
    }
    if (failure) std::rethrow_exception(failure);
  }

  std::optional<std::uint64_t> take() override {
    const std::lock_guard lock(calling_);
    MPI_Send(nullptr, 0, MPI_BYTE, 0, kAsk, team_);
    while (!probe(0, kAnswer)) usleep(kPollMicroseconds);
    std::uint64_t tile = kNoTile;
    MPI_Recv(&tile, 1, MPI_UINT64_T, 0, kAnswer, team_, MPI_STATUS_IGNORE);
    return tile == kNoTile ? std::nullopt : std::optional(tile);
  }

  void deliver(const PackedTile& tile) override {
    const std::lock_guard lock(calling_);
    std::span<const std::byte> rest = tile.bytes();
    for (; rest.size() > kLongestMessage; rest = rest.subspan(kLongestMessage))
      MPI_Send(rest.data(), kLongestMessage, MPI_BYTE, 0, kPartOfTile, team_);
    MPI_Send(rest.data(), static_cast<int>(rest.size()), MPI_BYTE, 0, kTile, team_);
  }

  bool told_to_stop() override {
    const std::lock_guard lock(calling_);
    Bytes nothing;
    stopped_ = stopped_ || receive(0, kStop, nothing);
    return stopped_;
  }

  void leave(bool early) override {
    MPI_Send(nullptr, 0, MPI_BYTE, 0, early ? kLeaveEarly : kLeave, team_);
    while (!told_to_stop()) usleep(kPollMicroseconds);
  }

 private:
  std::optional<MPI_Status> probe(int source, int tag) const {
    MPI_Status status;
    // A probe that finds nothing makes progress, which only the next one sees.
    for (int arrived = 0, tries = 0; tries < 2; ++tries) {
      MPI_Iprobe(source, tag, team_, &arrived, &status);
      if (arrived != 0) return status;
    }
    return {};
  }

  std::optional<MPI_Status> receive(int source, int tag, Bytes& message) const {
    const std::optional<MPI_Status> status = probe(source, tag);
    if (!status) return {};
    int size = 0;
    MPI_Get_count(&*status, MPI_BYTE, &size);
    message.resize(static_cast<std::size_t>(size));
    MPI_Recv(message.data(), size, MPI_BYTE, status->MPI_SOURCE, status->MPI_TAG, team_, MPI_STATUS_IGNORE);
    return status;
  }

  MPI_Comm team_ = MPI_COMM_NULL;
  int world_ = 1, size_ = 1, rank_ = 0, neighbours_ = 1;
  std::mutex calling_;
  bool stopped_ = false;
};

}  // namespace

std::unique_ptr<Ranks> join_ranks(const std::string& task) { return std::make_unique<MpiRanks>(task); }

#else

std::unique_ptr<Ranks> join_ranks(const std::string& /*task*/) {
  throw InputError(
      "this regimap was built without MPI: build it with -DREGIMAP_MPI=ON, or give each process a --shard and "
      "--no-mpi");
}

#endif

}  // namespace regimap
