// The CPU time that control groups grant this process, as Docker's --cpus and Kubernetes's limits set it.
#pragma once

#include <optional>
#include <string>

namespace regimap {

/// The tightest quota of the process's group and of those above it, in cores, rounded up; nothing if there is none.
/// It reads both versions of cgroups. `root` stands before every path.
std::optional<int> cores_in_quota(const std::string& root = "");

}  // namespace regimap
