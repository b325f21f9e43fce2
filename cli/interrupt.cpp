#include "cli/interrupt.hpp"

#include <fmt/core.h>
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <csignal>
#include <limits>

#include "cli/command.hpp"
#include "engine/error.hpp"

namespace regimap::cli {
namespace {

constexpr double kMinute = 60, kHour = 60 * kMinute, kDay = 24 * kHour, kLongestLimit = 3650 * kDay;

struct Signal {
  int number;
  const char* name;
};
constexpr auto kSignals = std::to_array<Signal>({{SIGINT, "SIGINT"},
                                                 {SIGTERM, "SIGTERM"},
                                                 {SIGUSR1, "SIGUSR1"},
                                                 {SIGUSR2, "SIGUSR2"},
                                                 {SIGHUP, "SIGHUP"},
                                                 {SIGXCPU, "the limit on CPU time"},
                                                 {SIGALRM, kTimeLimit}});

// `timeout` sends one interrupt twice, to the process and then to its group. A second key press comes later than this.
constexpr auto kSameInterrupt = std::chrono::milliseconds(200);

using Clock = std::chrono::steady_clock;

std::atomic<bool> stop_wanted = false;
std::atomic<int> last_signal = 0;
std::atomic<Clock::time_point> first_interrupt = Clock::time_point::max();

void on_signal(int number) {
  if (number == SIGINT) {
    const Clock::time_point now = Clock::now();
    Clock::time_point first = Clock::time_point::max();
    if (!first_interrupt.compare_exchange_strong(first, now) && now - first > kSameInterrupt) _exit(kResumable);
  }
  last_signal = number;
  stop_wanted = true;
}

/// NaN unless all of the text is a number that is not negative.
double amount(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool sound = error == std::errc() && end == text.data() + text.size() && value >= 0;
  return sound ? value : std::numeric_limits<double>::quiet_NaN();
}

double seconds_in(std::string_view text) {
  const auto colons = std::count(text.begin(), text.end(), ':');
  // As in Slurm, what follows the days begins with the hours. The dash in 1e-3 follows no whole number.
  if (const std::size_t dash = text.find_first_not_of("0123456789"); dash < text.size() && text[dash] == '-') {
    const std::string_view rest = text.substr(dash + 1);
    if (rest.find('-') != std::string_view::npos) return std::numeric_limits<double>::quiet_NaN();
    const double after = colons == 0 ? kHour * amount(rest) : (colons == 1 ? kMinute : 1) * seconds_in(rest);
    return amount(text.substr(0, dash)) * kDay + after;
  }
  if (colons == 1 || colons == 2) {
    const std::size_t last = text.rfind(':');
    const std::string_view minutes = text.substr(0, last);
    return kMinute * (colons == 2 ? seconds_in(minutes) : amount(minutes)) + amount(text.substr(last + 1));
  }
  for (const auto& [unit, seconds] : {std::pair{'s', 1.0}, {'m', kMinute}, {'h', kHour}, {'d', kDay}})
    if (text.ends_with(unit)) return amount(text.substr(0, text.size() - 1)) * seconds;
  return amount(text);
}

}  // namespace

std::atomic<bool>& stop_on_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  for (const Signal& signal : kSignals) {
    struct sigaction before {};
    sigaction(signal.number, &action, &before);
    if (signal.number == SIGHUP && before.sa_handler == SIG_IGN) sigaction(SIGHUP, &before, nullptr);  // under nohup
  }
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size is then an error like a full disk
  return stop_wanted;
}

void stop_after(double seconds) {
  itimerval timer{};
  timer.it_value.tv_sec = static_cast<time_t>(seconds);
  timer.it_value.tv_usec = std::max<suseconds_t>(1, static_cast<suseconds_t>(1e6 * (seconds - std::floor(seconds))));
  setitimer(ITIMER_REAL, &timer, nullptr);
}

std::string stop_cause() {
  for (const Signal& signal : kSignals)
    if (signal.number == last_signal) return signal.name;
  return "";
}

double parse_time_limit(const std::string& text) {
  const double seconds = seconds_in(text);
  if (!(seconds > 0 && seconds <= kLongestLimit))
    throw InputError(fmt::format("--time-limit {}: expected seconds, or a time such as 15m, 4h or 1:30:00", text));
  return seconds;
}

}  // namespace regimap::cli
