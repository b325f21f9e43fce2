#include "sweeps/run/job_script.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <filesystem>
#include <functional>

namespace regimap {
namespace {

constexpr long kWarningSeconds = 120;

// The shard count is written in, as a resubmitted --array=3,7 would make Slurm's own count 2.
// The warning signal goes to the batch shell (B:), which passes it on: without srun there is no job step to get it.
constexpr std::string_view kScript = R"script(#!/bin/bash
# Written by `regimap slurm`. Submit it with sbatch, adding your --partition and --account.
# To repeat some shards, submit it again with, say, --array=3,7. Saved work is never redone.
#SBATCH --job-name={name}
#SBATCH --array=0-{last_shard}
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={threads}
#SBATCH --time={days}-{hours:02}:{minutes:02}:00
#SBATCH --signal=B:USR1@{warning}
#SBATCH --requeue
#SBATCH --output={name}-%A_%a.log
#SBATCH --open-mode=append

cd {folder} || exit 1
regimap={program}
output={output}
shard=${{SLURM_ARRAY_TASK_ID:?submit this script with sbatch}}
most_requeues=100

signal='' child=''
pass_on() {{
  [[ $signal == TERM ]] || signal=$1
  [[ -z $child ]] || kill -s "$1" "$child" 2>/dev/null
}}
trap 'pass_on USR1' USR1 # the time limit is near
trap 'pass_on TERM' TERM # cancelled, or pre-empted

# In the background, because bash runs no trap while it waits for a command in the foreground.
step() {{
  [[ -z $signal ]] || return 75
  "$regimap" "$@" &
  child=$!
  while kill -0 "$child" 2>/dev/null; do wait "$child"; done
  wait "$child"
}}

step run {sweep} -o "$output"{settings} \
  --shard "$shard/{shards}" --threads "${{SLURM_CPUS_PER_TASK:-{threads}}}" --no-mpi &&
  step merge "$output" --if-ready # the last shard to finish writes the map
status=$?

if [[ $signal == USR1 ]] && ((status == 75 || status > 128)); then
  if ((${{SLURM_RESTART_COUNT:-0}} < most_requeues)); then
    echo "Requeueing shard $shard" >&2
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$shard"
  else
    echo "Shard $shard is unfinished after $most_requeues requeues; submit it again with a longer --time" >&2
  fi
fi
exit $status
)script";

bool plain(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' || letter == '-' || letter == '.';
}

/// As one word of bash, on one line.
std::string shell_word(const std::string& text) {
  const auto harmless = [](char letter) { return plain(letter) || letter == '/' || letter == '='; };
  if (!text.empty() && std::all_of(text.begin(), text.end(), harmless)) return text;
  std::string word = "'";
  for (const char letter : text) {
    if (letter == '\'')
      word += "'\\''";
    else if (letter == '\n' || letter == '\r')
      word += letter == '\n' ? "'$'\\n''" : "'$'\\r''";
    else
      word += letter;
  }
  return word + "'";
}

std::string path_word(const std::string& path) { return shell_word(path.starts_with('-') ? "./" + path : path); }

/// #SBATCH lines have their own rules for quotes and for %, so the name keeps to what needs none.
std::string job_name(const std::string& output) {
  std::string name = std::filesystem::path(output).stem();
  std::replace_if(name.begin(), name.end(), std::not_fn(plain), '_');
  return "regimap-" + name.substr(0, 40);
}

}  // namespace

std::string job_script(const JobArray& job) {
  std::string settings;
  for (const std::string& setting : job.settings) settings += " --set " + shell_word(setting);
  const long minutes = std::lround(std::ceil(job.seconds / 60));
  return fmt::format(kScript, fmt::arg("name", job_name(job.output)), fmt::arg("last_shard", job.shards - 1),
                     fmt::arg("threads", job.threads), fmt::arg("days", minutes / 1440),
                     fmt::arg("hours", minutes / 60 % 24), fmt::arg("minutes", minutes % 60),
                     fmt::arg("warning", std::min(kWarningSeconds, minutes * 60 / 4)),
                     fmt::arg("folder", shell_word(job.folder)), fmt::arg("program", shell_word(job.program)),
                     fmt::arg("output", path_word(job.output)), fmt::arg("sweep", path_word(job.sweep)),
                     fmt::arg("settings", settings), fmt::arg("shards", job.shards));
}

}  // namespace regimap
