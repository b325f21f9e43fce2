// The ways in which a user or a scheduler asks a long command to save and stop.
#pragma once

#include <atomic>
#include <string>

namespace regimap::cli {

/// From now on the usual signals set the flag that this returns, and a second Ctrl-C ends the process at once.
std::atomic<bool>& stop_on_signals();
/// Sets that flag after so many seconds.
void stop_after(double seconds);
inline constexpr const char* kTimeLimit = "the time limit";
/// Such as "SIGTERM" or kTimeLimit; empty if neither has come.
std::string stop_cause();

/// Seconds, from the value of --time-limit: 90, 90s, 15m, 4h, 2d, MM:SS, H:MM:SS, D-H, D-H:MM or D-H:MM:SS.
double parse_time_limit(const std::string& text);

}  // namespace regimap::cli
