// The commands run and info, and the file between them.
#include <csignal>
#include <future>
#include <random>

#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/runner.hpp"
#include "tests/store/map_folder.hpp"

namespace regimap::test {
namespace {

TEST_CASE_METHOD(MapFolder, "Any number of threads writes the same bytes, and a second run does nothing") {
  const std::string threads = GENERATE(as<std::string>{}, "2", "3", "40");
  expect(0, kRun + " --threads " + threads);
  const auto written = last_write_time(path() / "map.h5");
  CHECK(contains(expect(0, kRun), "already complete"));
  CHECK((last_write_time(path() / "map.h5") == written));
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "h5py, netCDF4, xarray and ncdump open a map with its axes named") {
  write("map.toml", kSweep + R"([[axis]]
name = "pair"
names = ["c", "b"]
values = [[0.2, 1], [0.4, 1.5], [0.25, 0.8]]
[derived]
mark = "lambda + 16*ratio + 1024*c"
)");
  expect(0, kRun);
  CHECK(contains(expect(0, "ncdump -h map.h5"), "byte outcome(lambda, ratio, pair)"));
  expect(0, kPythonWithXarray + " '" + (source_dir() / "tests/store/readers.py").string() + "'");
}

TEST_CASE_METHOD(MapFolder, "A sweep with no axis, or with axes of one value, is one cell") {
  const std::string axis = GENERATE(as<std::string>{}, "", "[[axis]]\nname = 'lambda'\nvalues = [1]\n");
  write("map.toml", "model = 'refuge'\n" + axis + "[derived]\nmark = '1234 + lambda'\n");
  expect(0, kRun);
  CHECK(contains(expect(0, "ncdump -v mark map.h5"), "mark = 1235 ;"));
  CHECK(contains(expect(0, "regimap info map.h5"), "1235 to 1235"));
}

TEST_CASE_METHOD(MapFolder, "A run and info count each outcome on standard output") {
  write("map.toml", kSweep + "[run]\nwhere = 'lambda > 0.11'\n");
  const Finished run = shell(kRun);
  for (const std::string& text : {run.out, shell("regimap info map.h5").out}) {
    CHECK(contains(text, "1672 cells"));
    CHECK(contains(text, "skipped                    38    2.27%"));
    CHECK(contains(text, "extinction                301   18.00%"));  // 7 ratios are above b/c = 5
  }
  CHECK(run.err.find_first_of("\r\x1b") == std::string::npos);
  CHECK(shell("regimap info map.h5 --print sweep").out == read("map.toml"));
}

TEST_CASE_METHOD(MapFolder, "A terminal gets a progress bar") {
  write("long.toml", endless_sweep());
  write("run.sh", with_signal(SIGTERM, 400, ".tiles") + "regimap run long.toml -o map.h5");
  const std::string screen = expect(75, "TERM=xterm script -qec 'sh run.sh' /dev/null");
  CHECK(contains(screen, "] 0.0%"));
  CHECK(contains(screen, "left\x1b[K\r"));
}

TEST_CASE_METHOD(MapFolder, "Final states alone are the same with and without classification") {
  const std::string sweep = kSweep + "[run]\nstop_early = false\nt_max = 20\n[output]\nfields = ['final_x'";
  write("plain.toml", sweep + "]\n");
  write("full.toml", sweep + ", 'outcome']\n");
  CHECK(contains(expect(0, "regimap run plain.toml -o plain.h5"), "not classified"));
  expect(0, "regimap run full.toml -o full.h5 && h5diff --delta=1e-7 --exclude-attribute / plain.h5 full.h5 final_x");
}

TEST_CASE_METHOD(MapFolder, "An output that is someone else's is refused and left as it was") {
  SECTION("any file") { write("map.h5", "a thesis"); }
  SECTION("an empty file") { write("map.h5", ""); }
  SECTION("another program's HDF5 file") { expect(0, "echo 'netcdf x {variables: int v;}' | ncgen -4 -o map.h5"); }
  SECTION("the result of another sweep") { expect(0, kRun + " --set c=0.3"); }
  SECTION("a result that was cut short") { expect(0, kRun + " && truncate -s 5000 map.h5"); }
  const std::string before = read("map.h5");
  CHECK(contains(expect(2, kRun), "--overwrite"));
  expect(2, kRun + " --shard 0/2");
  CHECK((read("map.h5") == before));
  CHECK_FALSE(has("map.h5.parts"));
  expect(0, kRun + " --overwrite");
  take_the_map();
}

TEST_CASE_METHOD(MapFolder, "An output that cannot be written is refused, even with --overwrite") {
  expect(0, "mkdir folder && mkfifo pipe && ln -s map.toml link && touch taken.h5.parts");
  for (const std::string output : {"folder", "pipe", "none/map.h5", "map.toml/x", "map.toml", "link", "taken.h5"})
    CHECK(contains(expect(2, "regimap run map.toml --overwrite -o " + output), output + ": "));
  CHECK(read("map.toml") == kSweep);
}

TEST_CASE_METHOD(MapFolder, "A damaged result gives an error, or else the right values") {
  write("map.toml", replaced(replaced(kSweep, "44", "6"), "38", "5") + "[output]\nfields = ['outcome', 'final_x']\n");
  expect(0, kRun);
  const std::string read_all =
      "regimap info map.h5 >/dev/null && regimap info map.h5 --print model && "
      "regimap export map.h5 -o map.csv >/dev/null 2>&1 && cat map.csv";
  const std::string sound = read("map.h5"), values = shell(read_all).out;
  REQUIRE(contains(values, "final_x"));
  const std::size_t texts = sound.find("GCOL"), index = sound.find("FADB");
  std::mt19937 random(3);
  int refused = 0;
  for (int trial = 0; trial < 90; ++trial) {
    std::string bytes = sound;
    const std::size_t at = trial % 3 == 0 ? random() % sound.size() : (trial % 3 == 1 ? texts : index) + random() % 300;
    if (trial % 10 == 0)
      bytes.resize(at);
    else if (trial % 4 == 3)
      bytes[at] ^= 1;
    else
      std::fill_n(&bytes.at(at), std::min<std::size_t>(32, bytes.size() - at), trial % 4 == 0 ? '\0' : '\xff');
    write("map.h5", bytes);
    const Finished result = shell(read_all);
    CAPTURE(trial, at, result.err);
    REQUIRE((result.status == 2 || (result.status == 0 && result.out == values)));
    refused += result.status == 2 ? 1 : 0;
  }
  CHECK(refused > 45);
}

TEST_CASE_METHOD(MapFolder, "Files of format version 1 still open") {
  copy(source_dir() / "tests/store/format-1", path(), std::filesystem::copy_options::recursive);
  const std::string finished = expect(0, "regimap info finished.h5");
  CHECK(contains(finished, "a complete map of 24 cells"));
  CHECK(contains(finished, "extinction                6   25.00%"));
  expect(0, "regimap verify finished.h5");

  const std::string unfinished = expect(0, "regimap info unfinished.h5");
  CHECK(contains(unfinished, "12 of 24 cells saved"));
  CHECK(contains(unfinished, "--array=1"));
  CHECK(shell("regimap info unfinished.h5 --print sweep").out == read("sweep.toml"));
}

TEST_CASE_METHOD(MapFolder, "Runs that the first release began resume and merge with the fields that they had") {
  copy(source_dir() / "tests/store/format-1", path(), std::filesystem::copy_options::recursive);
  const std::string run = "regimap run basins.toml -o begun.h5";
  SECTION("as one run") { CHECK(contains(expect(0, run), "resuming: 2 of 4")); }
  SECTION("as a shard") { expect(0, run + " --shard 1/2 && regimap merge begun.h5"); }
  SECTION("after a partial map") { expect(0, "regimap merge begun.h5 --partial && " + run); }
  const std::string header = expect(0, "regimap export basins.h5 | head -1");
  CHECK(expect(0, "regimap export begun.h5 | head -1") == header);
  const std::string fields = " --field outcome,fraction_extinction,fraction_preserved,stability";
  CHECK(expect(0, "regimap export begun.h5" + fields) == expect(0, "regimap export basins.h5" + fields));
  CHECK(contains(expect(0, "regimap info begun.h5"), "t_max      10000"));

  // A new run has the new fields after those, and the derived value keeps the name that one of them would have.
  expect(0, run + " --overwrite");
  const std::string longer = expect(0, "regimap export begun.h5 | head -1");
  CHECK(longer.starts_with(header.substr(0, header.size() - 1) + ",fraction_quasiperiodic,"));
  CHECK(contains(longer, ",stability_field,"));
}

TEST_CASE_METHOD(MapFolder, "A map that the first release began with a row of totals keeps that row") {
  copy(source_dir() / "tests/store/format-1", path(), std::filesystem::copy_options::recursive);
  CHECK(contains(expect(0, "regimap run sites.toml -o sites.h5"), "80 cells, already complete"));
  const std::string run = "regimap run sites.toml -o half.h5";
  write("sites.csv", replaced(read("sites.csv"), "Total,3.5", "Total,3.50"));
  CHECK(contains(expect(2, run), "`Total,3.5,1.75`"));
  write("sites.csv", replaced(read("sites.csv"), "Total,3.50", "Total,3.5"));

  SECTION("as one run") { CHECK(contains(expect(0, run), "resuming: 40 of 80")); }
  SECTION("as a shard") { expect(0, run + " --shard 1/2 && regimap merge half.h5"); }
  SECTION("after a partial map") { expect(0, "regimap merge half.h5 --partial && " + run); }
  CHECK(expect(0, "regimap export half.h5") == expect(0, "regimap export sites.h5"));
  CHECK(contains(expect(0, run + " --overwrite"), "half.h5: 60 cells"));
}

TEST_CASE_METHOD(MapFolder, "A row of an axis that may or may not be a total is a cell, with a warning") {
  write("map.toml", "model = 'refuge'\n[[axis]]\nfile = 'sites.csv'\nnames = ['m']\n");
  write("sites.csv", "scenario,m\nlow,0.25\nhigh,0.75\nmean,0.5\n");
  const std::string said = expect(0, kRun);
  CHECK(contains(said, "sites.csv:4: the row 'mean' may sum up the others, but is taken as data"));
  CHECK(contains(said, "map.h5: 3 cells"));
}

TEST_CASE_METHOD(MapFolder, "Threads write and read results side by side") {
  constexpr int kThreads = 4, kReadings = 40;
  const Sweep sweep = load_sweep(path() / "map.toml");
  const auto work = [&](int thread) {
    RunRequest request;
    request.output = path() / (std::to_string(thread) + ".h5");
    request.threads = 1;
    run_sweep(sweep, request);
    int sound = 0;
    for (int reading = 0; reading < kReadings; ++reading)
      sound += ResultReader(request.output).source().text == kSweep ? 1 : 0;
    return sound;
  };
  std::array<std::future<int>, kThreads> threads;
  for (int thread = 0; thread < kThreads; ++thread) threads.at(thread) = std::async(std::launch::async, work, thread);
  for (std::future<int>& thread : threads) CHECK(thread.get() == kReadings);
  for (int thread = 1; thread < kThreads; ++thread) CHECK((read(std::to_string(thread) + ".h5") == read("0.h5")));
}

}  // namespace
}  // namespace regimap::test
