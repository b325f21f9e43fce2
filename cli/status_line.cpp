#include "cli/status_line.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "cli/progress.hpp"

namespace regimap::cli {
namespace {

// Lines in a log come ever less often, as those of a run do.
constexpr double kQuietOnTerminal = 0.5, kQuietInLog = 3, kMostSecondsBetweenLines = 600;

}  // namespace

StatusLine::StatusLine() : terminal_(draws_bars()), next_(terminal_ ? kQuietOnTerminal : kQuietInLog) {}

void StatusLine::show(const std::string& activity) {
  const double seconds = stopwatch_.seconds();
  if (seconds < next_ || !spdlog::should_log(spdlog::level::info)) return;
  const std::string line = fmt::format("after {}: {}", format_seconds(seconds), activity);
  next_ = seconds + (terminal_ ? kTickSeconds : std::min(seconds, kMostSecondsBetweenLines));
  if (!terminal_) return spdlog::info("{}", line);
  std::fprintf(stderr, "%.*s\x1b[K\r", terminal_width() - 1, line.c_str());
  drawn_ = true;
}

void StatusLine::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace regimap::cli
