// The five-mode patch with its switching rules written by hand. It answers with the time at which the patch is lost.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

namespace peer {

template <class Real>
class FiveMode {
 public:
  using State = std::array<Real, 3>;
  static constexpr std::size_t kInputs = 14;  // a b k m m1 h lambda epsilon Lambda u1 u2 x1 x2 n
  /// Populations dip far below any absolute tolerance and come back, so the error control is relative.
  static constexpr double kAbsoluteShare = 1e-200;

  explicit FiveMode(const double* cell)
      : a_(cell[0]),
        b_(cell[1]),
        kb_(cell[2] * b_),
        m_(cell[3]),
        m1_(cell[4]),
        h_(cell[5]),
        lambda_(cell[6]),
        epsilon_(cell[7]),
        level_(cell[8]),
        u1_(cell[9]),
        u2_(cell[10]),
        start_{cell[11], cell[12], cell[13]} {
    if (start_[2] == level_)
      enter(start_[1] < few(start_) ? returning : at_level(start_), 0);
    else
      enter(start_[2] > level_ ? interaction : start_[1] > few(start_) ? migration : leaving, 0);
  }

  State start() const { return start_; }

  void operator()(const State& state, State& rate, Real) const {
    const Real x1 = state[0], x2 = state[1];
    switch (mode_) {
      case interaction: rate = interacting(state); break;
      case migration: rate = {a_ * x1, -(m_ + m1_) * x2, excess(state)}; break;
      case leaving: rate = {0, -h_, 0}; break;
      case absent: rate = {a_ * x1, 0, x1}; break;
      case returning: rate = {0, h_, 0}; break;
    }
  }

  Real guard(const State& state) const {
    switch (mode_) {
      case interaction: return state[2] - level_;
      case migration: return std::min(level_ - state[2], state[1] - few(state));
      case leaving: return state[1];
      case absent: return level_ - state[2];
      default: return few(state) - state[1];
    }
  }

  /// Stops on orbits that run away or chatter, and on those that would leave and return at the same point for ever.
  bool switch_mode(State& state, Real t) {
    const Mode ended = mode_;
    if (ended == leaving) {
      state[1] = 0;
      enter(absent, t);
    } else if (ended == migration && state[2] < level_) {
      enter(leaving, t);
    } else if (ended == returning) {
      state[1] = few(state);
      enter(state[1] < epsilon_ ? on_line(state) : interaction, t);
      if (mode_ != interaction) return false;
    } else {
      state[2] = level_;
      enter(ended == absent ? returning : ended == migration ? interaction : migration, t);
    }
    return ++switches_ < kMaxSwitches && state[0] < kRunaway;
  }

  std::array<Real, 1> answer(const State&) const { return {t_lost_}; }

 private:
  enum Mode { interaction, migration, leaving, absent, returning };
  static constexpr int kMaxSwitches = 10000;
  static constexpr double kRunaway = 1e6;

  Real excess(const State& state) const { return state[0] - lambda_ * state[1]; }
  /// The paper's E, below which the last predators leave.
  Real few(const State& state) const { return std::min(state[0] / lambda_, epsilon_); }
  State interacting(const State& state) const {
    return {state[0] * (a_ - b_ * state[1] - u1_), state[1] * (kb_ * state[0] - m_ - u2_), excess(state)};
  }
  Mode on_line(const State& state) const { return excess(interacting(state)) >= 0 ? interaction : migration; }
  Mode at_level(const State& state) const {
    return excess(state) == 0 ? on_line(state) : excess(state) > 0 ? interaction : migration;
  }
  void enter(Mode mode, Real t) {
    mode_ = mode;
    if (mode == migration || mode == leaving) t_lost_ = std::min(t_lost_, t);
  }

  Real a_, b_, kb_, m_, m1_, h_, lambda_, epsilon_, level_, u1_, u2_;
  State start_;
  Mode mode_ = interaction;
  int switches_ = 0;
  Real t_lost_ = std::numeric_limits<Real>::infinity();
};

}  // namespace peer
