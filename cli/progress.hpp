// What a run tells its user: how far it has got, and what it found.
#pragma once

#include "sweeps/run/runner.hpp"

namespace regimap::cli {

/// On standard error: a bar if that is a terminal, and otherwise a line now and then. Silent if info logs are off.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ~ProgressDisplay() { clear(); }
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;

  void show(const Progress& progress);
  void clear();

 private:
  bool terminal_, drawn_ = false;
  double next_line_;  ///< in seconds
};

/// Whether standard error is a terminal that can rewrite a line, and how many columns it has.
bool draws_bars();
int terminal_width();

/// Such as "41.2%, 2.1M cells/s, 3:05 left".
std::string describe(const Progress& progress);
/// Such as "0.42 s" or "1:03:05".
std::string format_seconds(double seconds);

/// One row of a table of counts, on standard output; nothing if `count` is 0.
void print_count(std::string_view label, std::uint64_t count, std::uint64_t total);
/// A run whose fields need no classification leaves every sound orbit `undecided`, which this says in other words.
void print_outcomes(const OutcomeCounts& counts, bool classified);
/// Logs what may help the undecided and failed cells of a map.
void log_advice(const std::string& result_path);

}  // namespace regimap::cli
