// Six-point Gauss-Legendre quadrature over a step.
#pragma once

namespace regimap {

inline constexpr int kGaussNodes = 6;
/// Where the nodes lie, as shares of the step.
inline constexpr double kGaussShares[kGaussNodes] = {0.03376524289842399, 0.16939530676686774, 0.38069040695840156,
                                                     0.6193095930415985,  0.8306046932331323,  0.966234757101576};
inline constexpr double kGaussWeights[kGaussNodes] = {0.08566224618958517, 0.1803807865240693, 0.23395696728634552,
                                                      0.23395696728634552, 0.1803807865240693, 0.08566224618958517};

/// The exponential of a logarithm that changes by more than the first of these e-folds in a step is integrated in
/// panels, which end so far below its higher end. Each errs by under 1e-9 of the whole, and the rest is nothing.
inline constexpr int kPanels = 5;
inline constexpr double kPanelEnds[kPanels + 1] = {0, 3, 7, 13, 23, 45};

}  // namespace regimap
