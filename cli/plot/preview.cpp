#include "cli/plot/preview.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/plot/raster.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/reports/colour.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kColumns = 48, kLines = 16, kMargin = 11, kLegendWidth = 24, kFewestColumns = 12;
constexpr std::string_view kPlain = "\x1b[0m";

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

class Terminal {
 public:
  static bool has_colour() {
    const std::string kind = environment("TERM");
    return isatty(STDERR_FILENO) != 0 && !kind.empty() && kind != "dumb" && environment("NO_COLOR").empty();
  }

  Terminal() {
    winsize size{};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) width = size.ws_col;
    std::string locale;
    for (const char* name : {"LANG", "LC_CTYPE", "LC_ALL"})
      if (!environment(name).empty()) locale = folded(environment(name));
    half_blocks = locale.find("utf") != std::string::npos;
    true_colour_ = environment("COLORTERM") == "truecolor" || environment("COLORTERM") == "24bit";
  }

  /// One character, with a colour for each half.
  std::string block(Colour upper, Colour lower) const {
    return upper == lower ? paint(48, lower) + " " : paint(38, upper) + paint(48, lower) + "▀";
  }

  std::size_t width = 80;
  bool half_blocks = false;

 private:
  std::string paint(int layer, Colour c) const {
    if (true_colour_) return fmt::format("\x1b[{};2;{};{};{}m", layer, red(c), green(c), blue(c));
    // The levels of xterm's colour cube are 0, 95, 135, 175, 215 and 255.
    const auto level = [](unsigned value) { return value < 48 ? 0 : value < 115 ? 1 : (value - 35) / 40; };
    return fmt::format("\x1b[{};5;{}m", layer, 16 + 36 * level(red(c)) + 6 * level(green(c)) + level(blue(c)));
  }

  bool true_colour_ = false;
};

Colour colour_of(const Bin& bin) {
  return label_colour(name(bin.undecided ? Outcome::undecided : bin.failed ? Outcome::failed : bin.outcome), 0);
}

/// The first value of a side, its name, and its last value.
std::array<std::string, 3> legend_of(const std::vector<Axis>& axes, const Side& side) {
  if (!side.axis) return {};
  const Axis& axis = axes[*side.axis];
  const auto value = [&](std::uint64_t index) {
    return axis.paired ? std::to_string(index) : fmt::format("{:.3g}", axis.columns[0][index]);
  };
  return {value(side.indexes.front()), printable(axis.name, kMargin - 4), value(side.indexes.back())};
}

std::vector<std::string> key_of(const Census& census, const Terminal& terminal) {
  std::vector<std::string> key;
  for (std::size_t code = 0; code < kOutcomeNames.size(); ++code) {
    if (census.outcomes.at(code) == 0) continue;
    const Colour colour = label_colour(kOutcomeNames.at(code), code);
    key.push_back(fmt::format("  {} {} {}", terminal.block(colour, colour), kPlain, kOutcomeNames.at(code)));
  }
  return key;
}

std::string describe_slice(const std::vector<Axis>& axes, const View& view, const Shape& slice) {
  std::vector<std::string> values;
  for (std::size_t a = 0; a < axes.size(); ++a)
    for (std::size_t c = 0; a != view.x.axis && a != view.y.axis && c < axes[a].names.size(); ++c)
      values.push_back(fmt::format("{} = {:.4g}", axes[a].names[c], axes[a].columns[c][slice[a]]));
  return values.empty() ? "" : fmt::format("{:{}}at {}\n", "", kMargin, printable(joined(values)));
}

std::string preview(const ResultReader& result, const Terminal& terminal) {
  const Field* field = result.find_field("outcome");
  const View view = choose_view(result.axes(), {}, 2);
  if (field == nullptr || !view.x.axis || terminal.width < kMargin + kLegendWidth + kFewestColumns) return "";
  const std::size_t columns = std::min(kColumns, terminal.width - kMargin - kLegendWidth);
  const std::size_t lines = view.y.axis ? kLines : 2, halves = terminal.half_blocks ? 2 : 1, rows = lines * halves;
  const Shape& slice = view.slices[view.slices.size() / 2];
  const Raster raster = read_raster(result, stored_field(result, *field), view, slice, columns, rows);
  const auto colour = [&](std::size_t column, std::size_t row) {
    return colour_of(raster.at(column * raster.width / columns, (rows - 1 - row) * raster.height / rows));
  };
  const auto x = legend_of(result.axes(), view.x), y = legend_of(result.axes(), view.y);
  const std::vector<std::string> key = key_of(raster.census, terminal);
  std::string text = "\n";
  for (std::size_t line = 0; line < std::max(lines, key.size()); ++line) {
    text += fmt::format("{:>{}} ",
                        line == 0           ? y[2]
                        : line == lines / 2 ? y[1]
                        : line == lines - 1 ? y[0]
                                            : "",
                        kMargin - 1);
    for (std::size_t column = 0; column < columns; ++column)
      text +=
          line < lines ? terminal.block(colour(column, line * halves), colour(column, (line + 1) * halves - 1)) : " ";
    text += fmt::format("{}{}\n", kPlain, line < key.size() ? key[line] : "");
  }
  const std::size_t third = columns / 3;
  text += fmt::format("{:{}}{:<{}}{:^{}}{:>{}}\n", "", kMargin, x[0], third, x[1], columns - 2 * third, x[2], third);
  return text + describe_slice(result.axes(), view, slice) + "\n";
}

}  // namespace

void show_preview(const std::string& result_path) noexcept {
  try {
    if (Terminal::has_colour()) fmt::print(stderr, "{}", preview(ResultReader(result_path), Terminal()));
  } catch (const std::exception& error) {
    spdlog::debug("no preview: {}", error.what());
  }
}

}  // namespace regimap::plot
