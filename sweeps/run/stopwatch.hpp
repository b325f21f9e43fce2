#pragma once

#include <chrono>

namespace regimap {

/// How often progress is reported.
inline constexpr double kTickSeconds = 0.1;

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace regimap
