// Whatever stops a run, the same command ends with the file that an unbroken run writes.
#include <csignal>
#include <random>

#include "tests/store/map_folder.hpp"

namespace regimap::test {
namespace {

constexpr int kKilled = 128 + SIGKILL;

TEST_CASE_METHOD(MapFolder, "A run that is killed 50 times gives the unbroken file") {
  std::mt19937 random(1);
  for (int kills = 0; kills < 50;) {
    // A whole run changes its files some thousand times, mostly to write the result.
    const int call = 1 + static_cast<int>(random() % (kills % 5 == 4 ? 1400 : 200));
    const int ended = status(with_signal(SIGKILL, call) + kRun + " --threads " + std::to_string(1 + kills % 3));
    CAPTURE(kills, call);
    REQUIRE((ended == 0 || ended == kKilled));
    REQUIRE((!has("map.h5") || has_the_map()));
    if (ended == 0) take_the_map();
    kills += ended == kKilled ? 1 : 0;
  }
  expect(0, kRun);
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "A kill while the saved work is being cleared away does no harm") {
  CHECK(status(with_signal(SIGKILL, 1, ".lock") + kRun) == kKilled);
  CHECK(has_the_map());
  CHECK(contains(expect(0, kRun), "already complete"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "A signal saves the finished tiles, and they are not computed again") {
  const int signal = GENERATE(SIGINT, SIGTERM, SIGUSR1);
  CHECK(contains(expect(75, with_signal(signal, 20, ".tiles") + kRun), "stopped by SIG"));
  CHECK_FALSE(has("map.h5"));
  const int saved = saved_cells();
  CHECK((saved > 0 && saved < 44 * 38));
  CHECK(contains(expect(0, "regimap export map.h5 -o map.csv"), "not finished"));
  CHECK(std::stoi(expect(0, "grep -c not_run map.csv")) == 44 * 38 - saved);
  CHECK(contains(expect(0, "regimap plot map.h5 -o map.png"), "not finished"));
  CHECK_FALSE(has("map.h5"));
  CHECK(contains(expect(0, kRun), "resuming: " + std::to_string(saved) + " of 1672"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "A time limit stops a run that would take hours") {
  write("long.toml", endless_sweep());
  CHECK(contains(expect(75, "regimap run long.toml -o map.h5 --time-limit 0.3"), "stopped by the time limit"));
  for (const char* limit : {"0", "-1", "soon", "1:2:3:4", "nan"})
    CHECK(contains(expect(2, kRun + " --time-limit=" + limit), "--time-limit"));
}

TEST_CASE_METHOD(MapFolder, "After a full disk the same command carries on") {
  const std::string fault =
      GENERATE(as<std::string>{}, "FAULT_AT=1", "FAULT_AT=3", "FAULT_AT=300", "FAULT_AT=30 FAULT_IN=.tiles",
               "FAULT_AT=1 FAULT_IN=.draft", "FAULT_AT=200 FAULT_IN=.draft", "FAULT_AT=650 FAULT_IN=.draft");
  const std::string message = expect(1, with_faults(fault) + kRun + " --threads 4");
  CHECK(contains(message, "cannot write map.h5"));
  CHECK(message.find("HDF5-DIAG") == std::string::npos);
  CHECK(contains(message, "No space left on device"));
  CHECK_FALSE(has("map.h5"));
  CHECK(parts(".draft").empty());
  expect(0, kRun);
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "A write that fails in the background is not forgotten") {
  // Large enough to be synced while it is being written.
  write("large.toml", R"toml(model = "refuge"
axis = [{name = "m", from = 0.1, to = 0.9, count = 700}, {name = "lambda", from = 0.2, to = 2, count = 700}]
run = {t_max = 0.1, stop_early = false}
derived = {product = "m*lambda", ratio = "m/lambda"}
output = {fields = ["product", "ratio"]}
)toml");
  const std::string run = "regimap run large.toml -o large.h5";
  CHECK(contains(expect(1, with_faults("SYNC_ERROR=" + std::to_string(EIO)) + run), "large.h5: Input/output error"));
  CHECK_FALSE(has("large.h5"));
  CHECK(contains(expect(0, run), "resuming"));
}

TEST_CASE_METHOD(MapFolder, "A limit on file size is an error, and not a crash") {
  CHECK(contains(expect(1, "ulimit -f 40; " + kRun), "File too large"));
  expect(0, kRun);
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Damaged tiles are computed again, and the rest are kept") {
  expect(75, with_signal(SIGTERM, 50, ".tiles") + kRun + " --threads 1");
  const int saved = saved_cells();
  const std::string journal = parts(".tiles").at(0);
  std::string bytes = read(journal);
  int least_kept = saved / 2;
  SECTION("cut short") { bytes.resize(bytes.size() * 3 / 4); }
  SECTION("one bit changed") { bytes[bytes.size() / 2] ^= 1; }
  SECTION("a block of zeros, as a power cut leaves") { bytes.replace(bytes.size() / 3, 4096, 4096, '\0'); }
  SECTION("its start changed") {
    bytes[100] ^= 1;
    least_kept = 0;
  }
  write(journal, bytes);
  CHECK(saved_cells() < saved);
  CHECK(saved_cells() >= least_kept);
  CHECK(contains(expect(0, kRun), "damaged"));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Saved work of another sweep is refused with what differs") {
  expect(75, with_signal(SIGTERM, 20, ".tiles") + kRun);
  const int saved = saved_cells();
  write("map.toml", replaced(kSweep, "to = 8", "to = 9"));
  CHECK(contains(expect(2, kRun), "line 7: `to = 9` was `to = 8`"));
  write("map.toml", kSweep);
  CHECK(contains(expect(2, kRun + " --set c=0.3"), "--set: c=0.3 was nothing"));
  CHECK(saved_cells() == saved);

  SECTION("but comments and spacing may change") {
    write("map.toml", "# A note\n" + replaced(kSweep, "to = 8", "to=8  # far enough"));
    CHECK(contains(expect(0, kRun), "resuming"));
  }
  SECTION("unless it is to be overwritten") {
    expect(0, kRun + " --set c=0.3 --overwrite");
    expect(0, "regimap run map.toml -o fresh.h5 --set c=0.3 && cmp map.h5 fresh.h5");
  }
}

TEST_CASE_METHOD(MapFolder, "Saved work of another model is refused with what differs") {
  expect(0, "regimap models refuge > own.toml");
  write("map.toml", replaced(kSweep, "refuge", "own.toml"));
  expect(75, with_signal(SIGTERM, 20, ".tiles") + kRun);
  write("own.toml", replaced(read("own.toml"), "c = 0.2", "c = 0.3"));
  CHECK(contains(expect(2, kRun), "model own.toml, line"));
}

TEST_CASE_METHOD(MapFolder, "A second run is turned away while the first holds the output or the shard") {
  expect(75, with_signal(SIGTERM, 10, ".tiles") + kRun + " --shard 0/2");
  CHECK(contains(expect(2, "flock map.h5.parts/shard-0-of-2.lock " + kRun + " --shard 0/2"), "another run"));
  CHECK(contains(expect(2, "flock map.h5.parts/shard-0-of-1.lock " + kRun), "another run"));
  expect(0, kRun);
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "Runs that race where locks fail still give the unbroken file") {
  const std::string error = GENERATE(as<std::string>{}, "37", "38", "524");  // as NFS and Lustre answer
  const std::string no_locks = with_faults("LOCK_ERROR=" + error);
  const auto four_times = [&](const std::string& command) { expect(0, "seq 4 | xargs -P4 -I@ " + no_locks + command); };
  four_times(kRun);
  expect(0, no_locks + "regimap info map.h5");
  take_the_map();

  four_times(kRun + " --shard 0/2");
  four_times(kRun + " --shard 1/2");
  four_times("regimap merge map.h5");
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "A command ends well at whatever moment another one finishes the map") {
  const std::string command = GENERATE(as<std::string>{}, "regimap merge map.h5", "regimap merge map.h5 --overwrite",
                                       "regimap info map.h5", kRun + " --threads 1");
  const bool after_partial_map = GENERATE(false, true);
  write("map.toml", replaced(replaced(kSweep, "44", "12"), "38", "8"));
  expect(0, kRun + " --shard 0/2");
  if (after_partial_map) expect(0, "regimap merge map.h5 --partial");
  expect(0, kRun + " --shard 1/2 && mkdir before && mv map.h5* before && regimap run map.toml -o unbroken.h5");
  write("overtake", "regimap merge map.h5 && touch overtaken");
  int moment = 0;
  do {
    expect(0, "rm -rf map.h5* overtaken && cp -r before/* . && " +
                  with_faults("LOCK_ERROR=37 OVERTAKE_AT=" + std::to_string(++moment)) + command);
    if (has("overtaken")) CHECK((read("map.h5") == read("unbroken.h5") && !has("map.h5.parts")));
  } while (has("overtaken"));
  CHECK(moment > 4);
}

}  // namespace
}  // namespace regimap::test
