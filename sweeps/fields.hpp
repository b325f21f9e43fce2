// The fields that a sweep can write: the one list of their names, order, types and meanings.
#pragma once

#include "sweeps/tiles/layout.hpp"

namespace regimap {

// clang-format off
enum class Quantity : std::uint8_t {
  // Known without classifying the orbit:
  final, t_end, switches, steps, derived, start, start_mode,
  // From its verdict:
  outcome, attractor, reason, extinct, min, max, mean, period, sliding_fraction, t_lost, lyapunov, stability, growth,
  survivors, rate,
  // From following its attractor:
  observable_min, observable_max, observable_mean, peaks,
  // From an analysis:
  threshold, threshold_error, threshold_flags, computed, fraction, attractor_count, largest_basin,
};
// clang-format on

constexpr bool is_observed(Quantity quantity) {
  return quantity >= Quantity::observable_min && quantity <= Quantity::observable_mean;
}

/// How many outcomes the first release had.
inline constexpr std::size_t kFirstReleaseOutcomes = 11;

struct FieldSource {
  Field field;
  Quantity quantity = Quantity::outcome;
  std::size_t index = 0;  ///< of the state, observable, derived name, request for peaks or outcome
  bool in_first_release = true;
  bool renamed = false;  ///< its usual name was taken
};

/// Every field that the sweep can write, in the file's order. Those of the first release come first and keep their
/// places. Axes and derived values keep their names: a field that would share one gets kTakenSuffix.
std::vector<FieldSource> field_catalogue(const Sweep& sweep);

/// Those of the catalogue that the sweep writes.
std::vector<FieldSource> written_fields(const Sweep& sweep);
std::vector<Field> fields_of(const std::vector<FieldSource>& sources);

/// Calls `use` with a function from a cell's number to the field's value there, in the field's type. It does nothing
/// for peaks, and for fields that the verdicts do not hold. Choosing once for a whole column keeps cheap maps fast.
template <class Use>
void with_reader(const FieldSource& source, const Verdicts& verdicts, Use use) {
  const std::size_t index = source.index;
  const auto label = [&](auto member) {
    use([&](std::size_t cell) { return static_cast<std::int8_t>(verdicts[cell].*member); });
  };
  const auto number = [&](auto member) { use([&](std::size_t cell) { return verdicts[cell].*member; }); };
  const auto of_state = [&](auto member) {
    use([&](std::size_t cell) { return verdicts.states(cell)[index].*member; });
  };
  const auto observed = [&](auto member) {
    use([&](std::size_t cell) {
      const bool known = cell < verdicts.observations.size() && index < verdicts.observations[cell].observables.size();
      return known ? verdicts.observations[cell].observables[index].*member : kNaN;
    });
  };
  switch (source.quantity) {
    case Quantity::outcome: return label(&Verdict::outcome);
    case Quantity::attractor: return label(&Verdict::attractor);
    case Quantity::reason: return label(&Verdict::reason);
    case Quantity::extinct:
      return use([&](std::size_t cell) { return static_cast<std::int8_t>(has(verdicts[cell].extinct, index)); });
    case Quantity::final: return of_state(&StateSummary::final);
    case Quantity::min: return of_state(&StateSummary::min);
    case Quantity::max: return of_state(&StateSummary::max);
    case Quantity::mean: return of_state(&StateSummary::mean);
    case Quantity::growth: return of_state(&StateSummary::growth);
    case Quantity::rate: return of_state(&StateSummary::rate);
    case Quantity::t_end: return number(&Verdict::t_end);
    case Quantity::period: return number(&Verdict::period);
    case Quantity::sliding_fraction: return number(&Verdict::sliding_fraction);
    case Quantity::t_lost: return number(&Verdict::t_lost);
    case Quantity::lyapunov: return number(&Verdict::lyapunov);
    case Quantity::stability: return number(&Verdict::stability);
    case Quantity::survivors: return number(&Verdict::survivors);
    case Quantity::switches: return number(&Verdict::switches);
    case Quantity::steps: return number(&Verdict::steps);
    case Quantity::observable_min: return observed(&StateSummary::min);
    case Quantity::observable_max: return observed(&StateSummary::max);
    case Quantity::observable_mean: return observed(&StateSummary::mean);
    default: return;
  }
}

/// One value of such a field, or NaN.
double value_of(const FieldSource& source, const Verdicts& verdicts, std::size_t cell);

/// The sweep as the first release ran it, to carry on or to check what that began: with only its fields, and with its
/// fixed default for `t_max`.
Sweep as_first_release(Sweep sweep);

}  // namespace regimap
