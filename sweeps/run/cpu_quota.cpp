#include "sweeps/run/cpu_quota.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <sstream>

namespace regimap {
namespace {

constexpr double kUnlimited = std::numeric_limits<int>::max();

bool lists_cpu(const std::string& controllers) { return ("," + controllers + ",").find(",cpu,") != std::string::npos; }

/// Version 2 has "QUOTA PERIOD" in one file, with "max" for none. Version 1 has two files, with -1 for none.
double quota_in(const std::string& folder, bool unified) {
  double quota = 0, period = 0;
  if (unified) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : kUnlimited;
}

/// The lines of /proc/self/cgroup are ID:CONTROLLERS:PATH, and version 2 lists no controllers.
std::string own_group(const std::string& root, bool unified) {
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string id, controllers, path;
       std::getline(file, id, ':') && std::getline(file, controllers, ':') && std::getline(file, path);)
    if (unified ? controllers.empty() : lists_cpu(controllers)) return path;
  return "/";
}

/// A line of /proc/self/mountinfo is: ID PARENT DEVICE TOP FOLDER OPTIONS... - TYPE SOURCE OPTIONS.
double quota_under_mount(const std::string& root, const std::string& line) {
  std::istringstream words(line);
  std::string word, top, folder, type, options;
  words >> word >> word >> word >> top >> folder;
  while (word != "-" && words >> word) continue;
  words >> type >> word >> options;
  const bool unified = type == "cgroup2";
  if (!unified && !(type == "cgroup" && lists_cpu(options))) return kUnlimited;

  // A container may see only the part of the hierarchy from its own group down.
  std::string group = own_group(root, unified);
  if (top != "/") group = (group + "/").starts_with(top + "/") ? group.substr(top.size()) : "";
  folder.insert(0, root);
  double least = quota_in(folder, unified);
  for (; group.starts_with('/'); group.erase(group.rfind('/')))
    least = std::min(least, quota_in(folder + group, unified));
  return least;
}

}  // namespace

std::optional<int> cores_in_quota(const std::string& root) {
  double least = kUnlimited;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) least = std::min(least, quota_under_mount(root, line));
  return least < kUnlimited ? std::optional(static_cast<int>(std::ceil(least))) : std::nullopt;
}

}  // namespace regimap
