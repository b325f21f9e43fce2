// The names of what orbits do. Codes are stored in result files: append to these lists, never reorder them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace regimap {

// clang-format off
enum class Outcome : std::int8_t {
  not_run, skipped, extinction, failed, preserved, recovered, pseudo_equilibrium, cycle, aperiodic, unbounded,
  undecided, quasiperiodic, heteroclinic,
};
inline constexpr auto kOutcomeNames = std::to_array<std::string_view>({
  "not_run", "skipped", "extinction", "failed", "preserved", "recovered", "pseudo_equilibrium", "cycle", "aperiodic",
  "unbounded", "undecided", "quasiperiodic", "heteroclinic",
});

enum class Attractor : std::int8_t {
  unknown, equilibrium, pseudo_equilibrium, limit_cycle, neutral_cycle, aperiodic, unbounded, zeno, quasiperiodic,
  heteroclinic,
};
inline constexpr auto kAttractorNames = std::to_array<std::string_view>({
  "unknown", "equilibrium", "pseudo_equilibrium", "limit_cycle", "neutral_cycle", "aperiodic", "unbounded", "zeno",
  "quasiperiodic", "heteroclinic",
});

enum class Reason : std::int8_t {
  none, require, where, invalid_start, time_limit, step_budget, stiffness, chattering, two_surfaces, non_finite,
  step_underflow, transition_loop, time_dependent, stopped_at_loss, not_classified, rest_without_preserve,
  marginal_stability, transient, near_breach, repelling, lost_digits,
};
inline constexpr auto kReasonNames = std::to_array<std::string_view>({
  "none", "require", "where", "invalid_start", "time_limit", "step_budget", "stiffness", "chattering",
  "sliding_on_two_surfaces", "non_finite_value", "step_underflow", "transition_loop", "time_dependent",
  "stopped_at_loss", "not_classified", "rest_without_preserve", "marginal_stability", "transient", "near_breach",
  "repelling", "lost_digits",
});
// clang-format on

constexpr std::string_view name(Outcome outcome) { return kOutcomeNames.at(static_cast<std::size_t>(outcome)); }
constexpr std::string_view name(Attractor attractor) { return kAttractorNames.at(static_cast<std::size_t>(attractor)); }
constexpr std::string_view name(Reason reason) { return kReasonNames.at(static_cast<std::size_t>(reason)); }

}  // namespace regimap
