// The Slurm job-array script that computes a map in shards.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace regimap {

struct JobArray {
  std::string program, folder;  ///< absolute paths: of regimap, and of the folder that `sweep` and `output` start from
  std::string sweep, output;
  std::vector<std::string> settings;  ///< "NAME=VALUE"
  std::uint64_t shards = 1;
  int threads = 1;
  double seconds = 3600;  ///< the time limit of a task
};

std::string job_script(const JobArray& job);

}  // namespace regimap
