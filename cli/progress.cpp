#include "cli/progress.hpp"

#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <numeric>

#include "sweeps/reports/advice.hpp"

namespace regimap::cli {
namespace {

// Lines in a batch log thin out: the first ones show that the job works, and a day adds only 150 more.
constexpr double kFirstLineSeconds = 10, kMostSecondsBetweenLines = 600;
constexpr int kWidestBar = 40, kWidestText = 46;

double fraction_done(const Progress& progress) {
  return progress.total == 0 ? 1 : static_cast<double>(progress.done) / static_cast<double>(progress.total);
}

std::string format_rate(double rate) {
  if (rate >= 999.5e3) return fmt::format("{:.1f}M", rate / 1e6);
  return rate >= 999.5 ? fmt::format("{:.3g}k", rate / 1e3) : fmt::format("{:.3g}", rate);
}

}  // namespace

bool draws_bars() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

int terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string format_seconds(double seconds) {
  if (seconds < 60) return fmt::format("{:.{}f} s", seconds, seconds < 1 ? 2 : 1);
  const long long whole = std::llround(seconds);
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string describe(const Progress& progress) {
  // Rounded down, so that 100% means done.
  std::string text = fmt::format("{:.1f}%", std::floor(1000 * fraction_done(progress)) / 10);
  if (progress.done == progress.resumed || progress.seconds <= 0) return text;
  const double rate = static_cast<double>(progress.done - progress.resumed) / progress.seconds;
  text += fmt::format(", {} cells/s", format_rate(rate));
  if (progress.done < progress.total)
    text += fmt::format(", {} left", format_seconds(static_cast<double>(progress.total - progress.done) / rate));
  return text;
}

ProgressDisplay::ProgressDisplay() : terminal_(draws_bars()), next_line_(kFirstLineSeconds) {}

void ProgressDisplay::show(const Progress& progress) {
  if (!spdlog::should_log(spdlog::level::info)) return;
  if (!terminal_) {
    if (progress.seconds < next_line_) return;
    next_line_ = progress.seconds + std::min(progress.seconds, kMostSecondsBetweenLines);
    spdlog::info("{} of {} cells after {}: {}", progress.done, progress.total, format_seconds(progress.seconds),
                 describe(progress));
    return;
  }
  const int columns = terminal_width(), width = std::clamp(columns - kWidestText, 0, kWidestBar);
  const auto filled = static_cast<std::size_t>(width * fraction_done(progress));
  std::string line = describe(progress);
  if (width > 0) line = fmt::format("[{:<{}}] {}", std::string(filled, '='), width, line);
  // The cursor goes back to the margin, where a log line would write over the bar.
  std::fprintf(stderr, "%.*s\x1b[K\r", columns - 1, line.c_str());
  drawn_ = true;
}

void ProgressDisplay::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

void print_count(std::string_view label, std::uint64_t count, std::uint64_t total) {
  if (count == 0) return;
  const double percent = 100 * static_cast<double>(count) / static_cast<double>(total);
  fmt::print("  {:<24} {:>{}}  {:>7}\n", label, count, std::to_string(total).size(),
             percent < 0.005 ? "<0.01%" : fmt::format("{:.2f}%", percent));
}

void print_outcomes(const OutcomeCounts& counts, bool classified) {
  const std::uint64_t total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  for (std::size_t outcome = 0; outcome < counts.size(); ++outcome) {
    const bool unasked = !classified && static_cast<Outcome>(outcome) == Outcome::undecided;
    print_count(unasked ? "not classified" : kOutcomeNames.at(outcome), counts.at(outcome), total);
  }
  std::fflush(stdout);
}

void log_advice(const std::string& result_path) {
  if (!spdlog::should_log(spdlog::level::info)) return;
  for (const std::string& line : advice_for(ResultReader(result_path))) spdlog::info("{}", line);
}

}  // namespace regimap::cli
