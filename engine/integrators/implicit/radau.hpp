// The Radau IIA method of seven stages and order 13: collocation at the zeros of P7(2x - 1) - P6(2x - 1), with P the
// Legendre polynomials. It is L-stable. At the tolerances of a map it takes far fewer steps than that of order 5.
#pragma once

#include <array>

namespace regimap::radau {

inline constexpr int kStages = 7;
using Row = std::array<double, kStages>;
using Square = std::array<Row, kStages>;

// A step's polynomial is zero at its start, and is given by its values at the nodes. The matrix that takes those to its
// slopes there has one real eigenvalue and three complex pairs, which are listed as real and imaginary parts. Its
// eigenvectors are the columns of kToStages, and kFromStages is the inverse of that.
inline constexpr Row kNodes{0.029316427159784893,
                            0.1480785996684843,
                            0.3369846902811543,
                            0.5586715187715501,
                            0.7692338620300545,
                            0.9269456713197411,
                            1.0};
inline constexpr Row kEigenvalues{8.936832788405216, 8.511834825102946, 3.281013624325059, 7.14105521918764,
                                  6.623045922639276, 4.378693561506806, 10.169693283795011};
inline constexpr Square kToStages{
    {{0.0024435843048706113, -0.0012386461879528741, -0.0027606174805438525, -0.004055161452331024,
      0.004427232753268285, 0.021567551351320772, 0.008783567925144144},
     {-0.001815339648319317, -6.666635339396339e-05, 0.00318547482516621, 0.00841556827655959, -0.00403194957022455,
      -0.03813164813441155, -0.021525560594006874},
     {0.004605339331161875, -0.0023521809829433384, 0.00041690777252975626, -0.008560431061603433,
      -0.006923212665023909, 0.05739650893938172, 0.05885052920842679},
     {0.017870023342853068, 0.0031150711523461752, 0.025116604913438822, -0.03737124230238446, 0.00823900729850772,
      -0.03821469359696835, -0.16573681127294385},
     {0.12818100807728391, 0.10171773248171515, 0.09504502035604623, 0.0053667613791817705, 0.19321111610126201,
      -0.2491742124652637, 0.27356330579866234},
     {0.5200651497488247, 0.5217519452747653, 0.1280719446355439, 0.5265742264584493, 0.27553439498962584,
      0.5315846490836285, 0.4863228366175729},
     {1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0}}};
inline constexpr Square kFromStages{{{227.51530596268069, 166.64802246760974, 43.26514588452621, 3.623090061341016,
                                      3.572674832938798, -2.7435563656033675, 1.4514535402547504},
                                     {-299.1862480282521, -243.04074536874478, -48.77710407803787, -2.0386719057419342,
                                      1.673560239861085, -1.0873740320571061, 0.9019382492960993},
                                     {-93.0765028974353, 23.881631056281144, 39.278880730813846, 14.38891568549108,
                                      -3.5104383993993613, 4.8632848855661805, -2.2464827295912397},
                                     {74.6783322350227, 87.40858897990081, 4.024158737379998, -3.714806315158364,
                                      -3.4300939859823174, 2.6966048097653124, -0.9386927436075462},
                                     {58.356528851906575, -10.06877395780018, -30.36638884256667, -1.020020865184866,
                                      -0.11241750037842496, 1.8906408310003777, -0.9716486393831483},
                                     {-3.007390169451292, -11.015866078765772, 1.4877994561316563, 2.1303881595592826,
                                      -1.8161410868175656, 1.134325587895161, -0.41469904594330353},
                                     {-8.441963188321084, -0.650525274057515, 6.9406707303698765, -3.2050475255978985,
                                      1.0712809435464785, -0.3548507491216222, 0.09198549132786554}}};

/// The polynomial that is 1 at one node, and 0 at the start and at the others: its coefficients from the power 1 on.
constexpr Row cardinal_polynomial(int node) {
  std::array<long double, kStages> product{1 / static_cast<long double>(kNodes[node])};
  for (int other = 0; other < kStages; ++other) {
    if (other == node) continue;
    const long double zero = kNodes[other];
    for (int k = kStages - 1; k >= 0; --k)
      product[k] = ((k > 0 ? product[k - 1] : 0) - zero * product[k]) / (kNodes[node] - zero);
  }
  Row coefficients{};
  for (int k = 0; k < kStages; ++k) coefficients[k] = static_cast<double>(product[k]);
  return coefficients;
}

/// kPowers[node] is its cardinal polynomial.
inline constexpr Square kPowers = [] {
  Square powers{};
  for (int node = 0; node < kStages; ++node) powers[node] = cardinal_polynomial(node);
  return powers;
}();

/// The weights that take a polynomial's values at the nodes to its Taylor coefficient of `order` at `x`.
constexpr Row taylor_weights(double x, int order) {
  Row weights{};
  for (int node = 0; node < kStages; ++node) {
    // The product of the factors (x + e - zero) / (node - zero), as a series in e.
    std::array<double, kStages + 1> series{1};
    for (int other = -1; other < kStages; ++other) {
      if (other == node) continue;
      const double zero = other < 0 ? 0 : kNodes[other];
      for (int k = kStages; k >= 0; --k)
        series[k] = ((k > 0 ? series[k - 1] : 0) + (x - zero) * series[k]) / (kNodes[node] - zero);
    }
    weights[node] = series[order];
  }
  return weights;
}

/// Where the error is measured: between two nodes, since a stiff component is exact at the nodes whatever the step.
inline constexpr double kTestPoint = (kNodes[3] + kNodes[4]) / 2;
inline constexpr Row kValueAtTest = taylor_weights(kTestPoint, 0), kSlopeAtTest = taylor_weights(kTestPoint, 1);

}  // namespace regimap::radau
