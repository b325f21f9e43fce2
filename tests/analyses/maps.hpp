// Runs sweeps with the built program and reads their results.
#pragma once

#include <fmt/core.h>

#include "sweeps/results/result_reader.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {

inline void succeed(const Scratch& folder, const std::string& line) {
  const Finished finished = folder.shell(line);
  INFO(line << "\n" << finished.out << finished.err);
  REQUIRE(finished.status == 0);
}

/// Leaves sweep.toml and map.h5 in the folder.
inline ResultReader run_map(const Scratch& folder, std::string_view sweep) {
  folder.write("sweep.toml", sweep);
  succeed(folder, "regimap run sweep.toml -o map.h5 --threads 2 --overwrite");
  return ResultReader(folder.path() / "map.h5");
}

inline std::string example(const std::string& name) { return read_file(source_dir() / "examples" / (name + ".toml")); }

inline std::string axis(std::string_view name, double from, double to, int count) {
  return fmt::format("[[axis]]\nname = '{}'\nfrom = {}\nto = {}\ncount = {}\n", name, from, to, count);
}

inline std::string_view outcome_name(double code) { return name(static_cast<Outcome>(code)); }

/// After run_map: other numbers of threads, and shards, must write the same bytes.
inline void check_same_however_divided(const Scratch& folder) {
  succeed(folder, R"(set -e
    regimap run sweep.toml -o alone.h5 --threads 1
    for shard in 2 0 1; do regimap run sweep.toml -o joined.h5 --threads 3 --shard $shard/3; done
    regimap merge joined.h5
    cmp map.h5 alone.h5
    cmp map.h5 joined.h5)");
}

}  // namespace regimap::test
