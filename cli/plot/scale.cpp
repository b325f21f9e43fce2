#include "cli/plot/scale.hpp"

#include <algorithm>

namespace regimap::plot {
namespace {

constexpr double kSlack = 1e-9;
constexpr double kHuge = 1e300;  // so that lengths and margins stay finite

/// The least of 1, 2 or 5 times a power of ten that is about `rough` or more.
double round_step(double rough) {
  const double power = std::pow(10.0, std::floor(std::log10(rough)));
  for (const double factor : {1, 2, 5})
    if (rough <= 1.3 * factor * power) return factor * power;
  return 10 * power;
}

std::vector<Tick> even_ticks(const Scale& scale, int wanted) {
  const double step = round_step((scale.high - scale.low) / wanted);
  const double first = std::ceil(scale.low / step - kSlack);
  const double largest = std::max(std::abs(scale.low), std::abs(scale.high));
  const int digits = std::clamp(static_cast<int>(std::log10(largest / step)) + 2, 2, 15);
  std::vector<Tick> ticks;
  for (int i = 0; i <= 2 * wanted && (first + i) * step <= scale.high + kSlack * step; ++i)
    ticks.push_back({scale.place((first + i) * step), Label::number((first + i) * step, digits)});
  return ticks;
}

std::vector<Tick> decade_ticks(const Scale& scale, int wanted) {
  const double decades = std::log10(scale.high) - std::log10(scale.low);
  const int stride = static_cast<int>(round_step(std::max(1.0, decades / wanted)));
  const bool in_decimals = scale.low > 3e-4 && scale.high < 3e4;
  const bool halves = decades * 2.2 <= wanted;
  std::vector<Tick> ticks;
  for (int exponent = static_cast<int>(std::floor(std::log10(scale.low))); exponent <= std::log10(scale.high) + kSlack;
       ++exponent) {
    for (int digit = 1; digit <= (decades < 8 ? 9 : 1); ++digit) {
      const double value = digit * std::pow(10.0, exponent), place = scale.place(value);
      if (!(place > -kSlack && place < 1 + kSlack)) continue;
      const bool named = digit == 1 ? exponent % stride == 0 : halves && (digit == 2 || digit == 5);
      if (named)
        ticks.push_back({place, in_decimals || digit > 1 ? Label::number(value) : Label::power_of_ten(exponent)});
      else if (decades < 40)
        ticks.push_back({place, {}});
    }
  }
  return ticks;
}

}  // namespace

Scale Scale::around(const Extent& extent, bool log, Label title, double margin) {
  Scale scale;
  scale.title = std::move(title);
  scale.log = log && extent.high > 0;
  if (extent.empty()) return scale;
  double low = scale.log ? std::log(std::max(extent.least_positive, 1 / kHuge)) : std::clamp(extent.low, -kHuge, kHuge);
  double high =
      scale.log ? std::log(std::clamp(extent.high, 1 / kHuge, kHuge)) : std::clamp(extent.high, -kHuge, kHuge);
  // A spread this small is rounding error, and stretching it over the picture would make it look like structure.
  const double size = scale.log ? 1 : std::max(std::abs(low), std::abs(high));
  const double pad = high - low > 1e-12 * size + 1 / kHuge ? margin * (high - low) : size > 1 / kHuge ? 0.1 * size : 1;
  low -= pad;
  high += pad;
  scale.low = scale.log ? std::max(std::exp(low), 1 / kHuge / 10) : low;
  scale.high = scale.log ? std::min(std::exp(high), 10 * kHuge) : high;
  return scale;
}

double Scale::place(double value) const {
  if (step_values.size() > 1) {
    const auto above = std::upper_bound(step_values.begin() + 1, step_values.end() - 1, value);
    const double within = (value - above[-1]) / (above[0] - above[-1]);
    return (static_cast<double>(above - step_values.begin()) - 0.5 + within) / static_cast<double>(step_values.size());
  }
  if (!log) return (value - low) / (high - low);
  return (std::log(std::max(value, 0.0)) - std::log(low)) / (std::log(high) - std::log(low));
}

double Scale::value(double place) const {
  return log ? std::exp(std::lerp(std::log(low), std::log(high), place)) : std::lerp(low, high, place);
}

std::vector<Tick> Scale::ticks(int wanted) const {
  if (bare || !steps.empty()) return steps;
  // Round numbers can all but miss a range, and one number does not give a scale.
  for (int more = wanted;; ++more) {
    std::vector<Tick> all = log && high > 5 * low ? decade_ticks(*this, more) : even_ticks(*this, more);
    const auto named = std::count_if(all.begin(), all.end(), [](const Tick& tick) { return !tick.label.empty(); });
    if (named >= 3 || more == wanted + 6) return all;
  }
}

}  // namespace regimap::plot
