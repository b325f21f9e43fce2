// Shards, their merging, the Slurm script and MPI. scripts/test-slurm runs the script under a real scheduler.
#include <csignal>
#include <random>

#include "sweeps/run/merge.hpp"
#include "tests/store/map_folder.hpp"

namespace regimap::test {
namespace {

const std::string kMerge = "regimap merge map.h5";

std::string shard(int index, int count) {
  return kRun + " --shard " + std::to_string(index) + "/" + std::to_string(count);
}

TEST_CASE("Shards get equal numbers of tiles, and equal shares of a costly stripe") {
  constexpr std::uint64_t kSide = 256;
  const auto count = GENERATE(as<std::uint64_t>{}, 2, 7, 16);
  std::vector<int> all(count), stripe(count);
  for (std::uint64_t tile = 0; tile < kSide * kSide; ++tile) {
    ++all.at(shard_of(tile, count));
    if (tile % kSide == 5) ++stripe.at(shard_of(tile, count));
  }
  CHECK(*std::max_element(all.begin(), all.end()) - *std::min_element(all.begin(), all.end()) <= 1);
  CHECK(*std::max_element(stripe.begin(), stripe.end()) < static_cast<int>(2 * kSide / count));
}

TEST_CASE("Lists of shards are written as sbatch reads them") {
  CHECK(array_list({3}) == "3");
  CHECK(array_list({0, 1, 4, 5, 6, 7, 9}) == "0,1,4-7,9");
}

TEST_CASE_METHOD(MapFolder, "Any number of shards merges into the unbroken file") {
  const int count = GENERATE(1, 3, 35);  // the last is more than there are tiles
  for (int index = count - 1; index >= 0; --index) expect(0, shard(index, count));
  expect(0, kMerge);
  CHECK(contains(expect(0, kMerge), "already complete"));
  CHECK(contains(expect(0, shard(0, count)), "already complete"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Shards and merges that are killed 50 times give the unbroken file") {
  std::mt19937 random(2);
  int kills = 0;
  const auto persist = [&](const std::string& command, unsigned calls) {
    for (int ended = -1; ended != 0; kills += ended != 0 ? 1 : 0) {
      ended = status(with_signal(SIGKILL, 1 + static_cast<int>(random() % calls)) + command);
      REQUIRE((ended == 0 || ended == 128 + SIGKILL));
      REQUIRE((!has("map.h5") || has_the_map()));
    }
  };
  while (kills < 50) {
    for (int index = 0; index < 3; ++index) persist(shard(index, 3), 14);
    persist(kMerge, 1600);  // a whole merge changes its file some thousand times
    take_the_map();
  }
}

TEST_CASE_METHOD(MapFolder, "A merge names the shards that are missing, unfinished or damaged") {
  CHECK(contains(expect(2, kMerge), "nothing to merge"));
  for (const int index : {0, 1, 6}) expect(0, shard(index, 8));
  expect(75, with_signal(SIGUSR1, 4) + shard(3, 8) + " --threads 1");
  expect(0, "truncate -s -10 " + parts(".tiles").at(0));
  CHECK(contains(expect(2, kMerge), "--array=0,2-5,7"));
  CHECK(contains(expect(0, "regimap info map.h5"), "--array=0,2-5,7"));
  expect(0, kMerge + " --if-ready");
  CHECK_FALSE(has("map.h5"));

  const int missing = 44 * 38 - saved_cells();
  expect(0, kMerge + " --partial");
  CHECK(contains(expect(0, "regimap info map.h5"), "a partial map"));
  expect(0, "regimap export map.h5 -o map.csv");
  CHECK(std::stoi(expect(0, "grep -c not_run map.csv")) == missing);

  for (const int index : {0, 2, 3, 4, 5, 7}) expect(0, shard(index, 8));
  expect(0, kMerge + " --if-ready");
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Shards that do not belong together are refused") {
  expect(0, shard(0, 2));
  CHECK(contains(expect(2, shard(1, 3)), "the number of shards: 3 was 2"));
  CHECK(contains(expect(2, shard(1, 2) + " --set c=0.3"), "c=0.3"));
  expect(0, "regimap run map.toml -o other.h5 --shard 1/2 --set c=0.3 && mv other.h5.parts/* map.h5.parts");
  CHECK(contains(expect(2, kMerge), "shard 1/2 does not belong with shard 0/2"));
  expect(0, shard(1, 2) + " --overwrite");

  write("map.h5", "a thesis");
  expect(2, kMerge);
  CHECK(read("map.h5") == "a thesis");
  expect(0, kMerge + " --overwrite");
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Sixteen processes share a cold kernel cache") {
  expect(0, "seq 0 15 | REGIMAP_COMPILE=always REGIMAP_CACHE=$PWD/cold xargs -P16 -I@ " + kRun +
                " --shard @/16 --threads 1");
  CHECK_FALSE(is_empty(path() / "cold"));
  expect(0, kMerge);
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "The tasks of the Slurm script compute the map, and the last one merges it") {
  expect(0, "regimap slurm map.toml -o map.h5 --shards 3 --threads 2 --time-limit 90m > job.sh");
  for (const std::string line : {"--array=0-2", "--cpus-per-task=2", "--time=0-01:30:00", "--signal=B:USR1@120"})
    CHECK(contains(read("job.sh"), "#SBATCH " + line + "\n"));
  for (const std::string task : {"2", "0", "1"}) {
    CHECK_FALSE(has("map.h5"));
    expect(0, "job=$PWD/job.sh; cd / && SLURM_ARRAY_TASK_COUNT=1 SLURM_ARRAY_TASK_ID=" + task + " bash $job");
  }
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "The Slurm script takes any file name literally") {
  const std::string name = "it's $(touch made) `touch made` %A\n#SBATCH --x";
  write("name", name);
  write(name + ".toml", kSweep);
  expect(0, R"sh(regimap slurm "$(cat name).toml" -o "$(cat name).h5" --shards 1 --set 'c=(1 + 1)/10' > job.sh)sh");
  expect(0, "SLURM_ARRAY_TASK_ID=0 bash job.sh");
  CHECK(has(name + ".h5"));
  CHECK_FALSE(has("made"));
  CHECK(read("job.sh").find("\n#SBATCH --x") == std::string::npos);
}

TEST_CASE_METHOD(MapFolder, "Impossible shards are refused before anything is written") {
  for (const char* text : {"2/2", "0/0", "1", "-1/2", "1/2x", "0/99999999999999999999"})
    CHECK(contains(expect(2, kRun + " --shard=" + text), "shard"));
  CHECK(contains(expect(2, "regimap slurm map.toml -o map.h5 --shards 0"), "--shards"));
  CHECK_FALSE(has("map.h5.parts"));
}

#ifdef REGIMAP_MPIEXEC
// Open MPI's settings, which other libraries ignore: any user, more ranks than cores, and no network.
const std::string kLaunch =
    "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_pml=ob1 "
    "OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo LSAN_OPTIONS=detect_leaks=0 '" REGIMAP_MPIEXEC "' ";

TEST_CASE_METHOD(MapFolder, "MPI ranks give the unbroken file") {
  const std::string ranks = GENERATE(as<std::string>{}, "2", "4");
  CHECK(contains(expect(0, kLaunch + "-n " + ranks + " " + kRun + " --threads 2"), "each of " + ranks + " MPI ranks"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "MPI ranks save on a signal, and any number of them resumes") {
  expect(75, kLaunch + "-n 1 " + with_signal(SIGUSR1, 10, ".tiles") + kRun + " : -n 1 " + kRun);
  CHECK(saved_cells() > 0);
  CHECK(contains(expect(0, kLaunch + "-n 3 " + kRun), "resuming"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "After an MPI rank is killed, the same command gives the unbroken file") {
  const int ranks = GENERATE(2, 4);
  const int victim = ranks == 2 ? 0 : 3;
  // The first rank halts in the middle of a tile's record, which is when the victim is killed.
  write("rank.sh", "rank=${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; echo $$ > pid$rank\n[ $rank != 0 ] || exec " +
                       with_signal(SIGSTOP, 12, ".tiles") + kRun + "\nexec " + kRun);
  const std::string launch = kLaunch + "-n " + std::to_string(ranks);
  const Finished killed = shell(launch +
                                " sh rank.sh &\nfor try in $(seq 600); do\n"
                                "  grep -qs '^State:.T' /proc/$(cat pid0)/status && break; sleep 0.1\ndone\n"
                                "kill -KILL $(cat pid" +
                                std::to_string(victim) + "); kill -CONT $(cat pid0); wait $!");
  CHECK(killed.status != 0);
  CHECK(saved_cells() > 0);
  CHECK(contains(expect(0, launch + " " + kRun), "resuming"));
  take_the_map();
}
#endif

}  // namespace
}  // namespace regimap::test
