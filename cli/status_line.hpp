// What a command is doing, for work that cannot tell how much is left.
#pragma once

#include <string>

#include "sweeps/run/stopwatch.hpp"

namespace regimap::cli {

/// On standard error: one line that is rewritten if that is a terminal, and otherwise a new line now and then. Silent
/// for quick work, and if info logs are off.
class StatusLine {
 public:
  StatusLine();
  ~StatusLine() { clear(); }
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;

  void show(const std::string& activity);
  void clear();

 private:
  Stopwatch stopwatch_;
  bool terminal_, drawn_ = false;
  double next_;  ///< in seconds
};

}  // namespace regimap::cli
