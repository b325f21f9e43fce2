// What differs from one cluster to the next: locks, scratch space, quotas, launchers and the spelling of times.
#include <csignal>

#include "cli/interrupt.hpp"
#include "engine/error.hpp"
#include "sweeps/run/cpu_quota.hpp"
#include "sweeps/run/journal.hpp"
#include "tests/store/map_folder.hpp"

namespace regimap::test {
namespace {

TEST_CASE_METHOD(MapFolder, "A run that is granted the lock leaves the live draft of another node alone") {
  const std::string live = "map.h5.parts/shard-0-of-1.elsewhere.1.00000001.draft",
                    silent = "map.h5.parts/shard-0-of-1.elsewhere.2.00000002.draft";
  CHECK(status(with_signal(SIGKILL, 10, ".tiles") + kRun) == 128 + SIGKILL);
  const std::string killed = parts(".draft").at(0);
  expect(0, "touch " + live + " && touch -d '2 hours ago' " + silent);
  SECTION("a run") { expect(75, with_signal(SIGTERM, 4, ".tiles") + kRun + " --threads 1"); }
  SECTION("a merge") { expect(0, "regimap merge map.h5 --partial"); }
  CHECK(has(live));
  CHECK_FALSE(has(silent));
  CHECK_FALSE(has(killed));
  expect(0, kRun);
  take_the_map();
}

TEST_CASE("Time limits are read in all of Slurm's forms") {
  const auto [text, seconds] = GENERATE(table<std::string, double>({{"90", 90},
                                                                    {"1e-1", 0.1},
                                                                    {"2:30", 150},
                                                                    {"1:30:00", 5400},
                                                                    {"2-0", 172800},
                                                                    {"0-12", 43200},
                                                                    {"2-12:30", 217800},
                                                                    {"2-12:30:15", 217815}}));
  CHECK(cli::parse_time_limit(text) == seconds);
}

TEST_CASE("Time limits that only look like Slurm's are refused") {
  for (const char* text : {"2-", "-2", "0-0", "1-2-3", "2-4h", "2-1:2:3:4", "1:2-3"})
    CHECK_THROWS_AS(cli::parse_time_limit(text), InputError);
}

TEST_CASE_METHOD(MapFolder, "The Slurm command points out that a bare number is seconds") {
  const std::string command = "regimap slurm map.toml -o map.h5 --shards 2 --time-limit ";
  const std::string bare = expect(0, command + "600");
  CHECK(contains(bare, "600 seconds here, but 600 minutes to Slurm"));
  CHECK(contains(bare, "--time=0-00:10:00"));
  const std::string days = expect(0, command + "2-12:30");
  CHECK(contains(days, "--time=2-12:30:00"));
  CHECK_FALSE(contains(days, "minutes to Slurm"));
}

TEST_CASE_METHOD(MapFolder, "An output that is a symbolic link is followed") {
  expect(0, "mkdir scratch && ln -s far.h5 scratch/near.h5 && ln -s scratch/near.h5 map.h5");
  SECTION("by a run that is stopped, and keeps its work beside the target") {
    expect(75, with_signal(SIGTERM, 20, ".tiles") + kRun);
    CHECK((has("scratch/far.h5.parts") && !has("map.h5.parts")));
    CHECK(saved_cells() > 0);
    CHECK(contains(expect(0, kRun), "resuming"));
  }
  SECTION("by shards") { expect(0, kRun + " --shard 0/2 && " + kRun + " --shard 1/2 && regimap merge map.h5"); }
  SECTION("by --overwrite") {
    write("scratch/far.h5", "a thesis");
    expect(2, kRun);
    expect(0, kRun + " --overwrite");
  }
  SECTION("by work that was begun beside the link") {
    expect(0, kRun + " --shard 0/2 && mv scratch/far.h5.parts map.h5.parts");
    CHECK(contains(expect(0, kRun), "resuming"));
  }
  CHECK(has_the_map());
  CHECK((is_symlink(path() / "map.h5") && is_symlink(path() / "scratch/near.h5")));
  CHECK_FALSE((has("scratch/far.h5.parts") || has("map.h5.parts")));

  expect(0, "ln -s scratch/table.csv map.csv && regimap export map.h5 -o map.csv");
  CHECK((is_symlink(path() / "map.csv") && contains(read("scratch/table.csv"), "outcome")));
}

TEST_CASE_METHOD(MapFolder, "A link that leads nowhere usable is refused, and stays") {
  expect(0, "ln -s missing/map.h5 map.h5 && ln -s loop.h5 loop.h5");
  CHECK(contains(expect(2, kRun), "cannot write in the folder missing"));
  CHECK(contains(expect(2, "regimap run map.toml -o loop.h5"), "symbolic links"));
  CHECK(is_symlink(path() / "map.h5"));
}

TEST_CASE("The CPU quota is the tightest of a process's control groups") {
  const Scratch root;
  const auto put = [&](const std::string& name, std::string_view text) {
    create_directories((root.path() / name).parent_path());
    root.write(name, text);
  };
  CHECK_FALSE(cores_in_quota(root.path()));
  SECTION("version 2") {
    put("proc/self/mountinfo", "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n");
    put("proc/self/cgroup", "0::/pods/job\n");
    put("sys/fs/cgroup/pods/job/cpu.max", "max 100000\n");
    put("sys/fs/cgroup/other/cpu.max", "100000 100000\n");
    CHECK_FALSE(cores_in_quota(root.path()));
    put("sys/fs/cgroup/pods/cpu.max", "250000 100000\n");
    CHECK(cores_in_quota(root.path()) == 3);
    put("sys/fs/cgroup/pods/job/cpu.max", "20000 100000\n");
    CHECK(cores_in_quota(root.path()) == 1);
  }
  SECTION("version 1, in a container that sees only its own group") {
    put("proc/self/mountinfo",
        "35 32 0:32 /docker/a /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n"
        "33 32 0:30 /docker/a /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n");
    put("proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/docker/a\n");
    put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "50000\n");
    put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    CHECK_FALSE(cores_in_quota(root.path()));
    put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "200000\n");
    CHECK(cores_in_quota(root.path()) == 4);
  }
}

TEST_CASE("A manifest or a tile that is too long for a record is saved as several") {
  constexpr std::size_t kRecord = 200;
  const Scratch folder;
  const std::string path = folder.path() / "journal";
  Manifest manifest;
  manifest.layout = std::to_string(kOutcomeNames.size());
  manifest.source.text = std::string(3 * kRecord, 'x');
  std::vector<Bytes> tiles;
  std::vector<std::uint64_t> offsets;
  JournalWriter writer(path, manifest, kRecord);
  for (const std::size_t size : {kRecord, kRecord + 1, 5 * kRecord, 3 * kRecord - 1}) {
    Bytes& tile = tiles.emplace_back(size);
    for (std::size_t k = 0; k < size; ++k) tile[k] = static_cast<std::byte>(k * size % 251);
    offsets.push_back(writer.append(PackedTile(tile)));
  }
  // Whichever record of a chain is hit, that tile is lost, whole, and no other.
  if (const int damaged = GENERATE(-1, 0, 2, 4); damaged >= 0) {
    constexpr std::size_t kHead = 24;
    std::string bytes = read_file(path);
    bytes.at(offsets[2] + damaged * (kHead + kRecord) + kHead + 7) ^= 1;
    folder.write("journal", bytes);
    tiles.erase(tiles.begin() + 2);
  }
  JournalReader reader(path);
  CHECK(reader.read_manifest().value().source.text == manifest.source.text);
  std::vector<Bytes> found;
  reader.scan([&](const PackedTile& tile, std::uint64_t) {
    found.emplace_back(tile.bytes().begin(), tile.bytes().end());
    return true;
  });
  CHECK((found == tiles));
}

#ifdef REGIMAP_MPIEXEC
TEST_CASE_METHOD(MapFolder, "Under the launcher of another MPI library a run says so") {
  // Each library's variables, without its launcher behind them.
  const bool open_mpi = contains(expect(0, "'" REGIMAP_MPIEXEC "' --version"), "Open");
  const std::string launcher = std::string(open_mpi ? "PMI_SIZE=2 PMI_RANK=0" : "OMPI_COMM_WORLD_SIZE=2") +
                               " OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 "
                               "OMPI_MCA_btl=self OMPI_MCA_oob_tcp_if_include=lo LSAN_OPTIONS=detect_leaks=0 ";
  CHECK(contains(expect(2, launcher + kRun), "another MPI library"));
  CHECK_FALSE(has("map.h5.parts"));
  CHECK(contains(expect(0, launcher + kRun + " --shard 0/2"), "another MPI library"));
  expect(0, launcher + kRun + " --no-mpi");
  take_the_map();
}
#endif

}  // namespace
}  // namespace regimap::test
