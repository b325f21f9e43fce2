// One step of Prince and Dormand's Runge-Kutta pair of orders 8 and 7 (J. Comput. Appl. Math. 7, 1981).
// Odeint's only pair of that order is Fehlberg's, whose error estimate vanishes for a state that hardly feeds back on
// its own rate. The logarithm of a rare species is such a state, and cost the period of a deep cycle four digits.
#pragma once

#include <vector>

namespace regimap::continuation {

class Stepper {
 public:
  using Values = std::vector<double>;

  /// `equations(values, rates)` does not depend on time. `next` is of order 8, and `errors` is that of order 7.
  template <class Equations>
  void step(Equations& equations, const Values& values, double length, Values& next, Values& errors) {
    for (std::size_t stage = 0; stage < kStages; ++stage) {
      next = values;
      add(next, kStageWeights[stage], stage, length);
      rates_[stage].resize(values.size());
      equations(next, rates_[stage]);
    }
    errors.assign(values.size(), 0);
    add(errors, kEighthOrder, kStages, length);
    for (std::size_t i = 0; i < values.size(); ++i) next[i] = values[i] + errors[i];
    add(errors, kSeventhOrder, kStages, -length);
  }

 private:
  static constexpr std::size_t kStages = 13;
  // clang-format off
  static constexpr double kStageWeights[kStages][kStages] = {
    {}, {1.0/18}, {1.0/48, 1.0/16}, {1.0/32, 0, 3.0/32}, {5.0/16, 0, -75.0/64, 75.0/64}, {3.0/80, 0, 0, 3.0/16, 3.0/20},
    {29443841.0/614563906, 0, 0, 77736538.0/692538347, -28693883.0/1125000000, 23124283.0/1800000000},
    {16016141.0/946692911, 0, 0, 61564180.0/158732637, 22789713.0/633445777, 545815736.0/2771057229,
     -180193667.0/1043307555},
    {39632708.0/573591083, 0, 0, -433636366.0/683701615, -421739975.0/2616292301, 100302831.0/723423059,
     790204164.0/839813087, 800635310.0/3783071287},
    {246121993.0/1340847787, 0, 0, -37695042795.0/15268766246, -309121744.0/1061227803, -12992083.0/490766935,
     6005943493.0/2108947869, 393006217.0/1396673457, 123872331.0/1001029789},
    {-1028468189.0/846180014, 0, 0, 8478235783.0/508512852, 1311729495.0/1432422823, -10304129995.0/1701304382,
     -48777925059.0/3047939560, 15336726248.0/1032824649, -45442868181.0/3398467696, 3065993473.0/597172653},
    {185892177.0/718116043, 0, 0, -3185094517.0/667107341, -477755414.0/1098053517, -703635378.0/230739211,
     5731566787.0/1027545527, 5232866602.0/850066563, -4093664535.0/808688257, 3962137247.0/1805957418,
     65686358.0/487910083},
    {403863854.0/491063109, 0, 0, -5068492393.0/434740067, -411421997.0/543043805, 652783627.0/914296604,
     11173962825.0/925320556, -13158990841.0/6184727034, 3936647629.0/1978049680, -160528059.0/685178525,
     248638103.0/1413531060}};
  static constexpr double kEighthOrder[kStages] = {
    14005451.0/335480064, 0, 0, 0, 0, -59238493.0/1068277825, 181606767.0/758867731, 561292985.0/797845732,
    -1041891430.0/1371343529, 760417239.0/1151165299, 118820643.0/751138087, -528747749.0/2220607170, 1.0/4};
  static constexpr double kSeventhOrder[kStages] = {
    13451932.0/455176623, 0, 0, 0, 0, -808719846.0/976000145, 1757004468.0/5645159321, 656045339.0/265891186,
    -3867574721.0/1518517206, 465885868.0/322736535, 53011238.0/667516719, 2.0/45, 0};
  // clang-format on

  void add(Values& sum, const double* weights, std::size_t stages, double length) const {
    for (std::size_t stage = 0; stage < stages; ++stage) {
      if (weights[stage] == 0) continue;
      const double factor = length * weights[stage];
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * rates_[stage][i];
    }
  }

  Values rates_[kStages];
};

}  // namespace regimap::continuation
