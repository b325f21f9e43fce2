#include "analysis/attractors/level_set.hpp"

namespace regimap {
namespace {

/// Newton's method doubles the digits in each round, and starts with at least one.
constexpr int kRestoringRounds = 5;

/// The derivative of a state by its working coordinate.
double natural_slope(const System& system, std::size_t i, double working) {
  if (!has(system.stretched, i)) return 1;
  return system.natural(i, working) * (has(system.logits, i) ? system.natural(i, -working) / system.whole(i) : 1);
}

/// Takes the first `count` rows of `basis` out of `vector`, and the same multiples of `mirror`'s rows out of `image`.
/// Returns the length that is left. It does so twice, since once leaves the rounding error of what was removed.
double orthogonalise(const Matrix& basis, std::size_t count, double* vector, const Matrix* mirror, double* image) {
  for (std::size_t pass = 0; pass < 2 * count; ++pass) {
    const std::size_t row = pass % count;
    const double overlap = dot(basis.row(row), vector, basis.columns());
    for (std::size_t k = 0; k < basis.columns(); ++k) vector[k] -= overlap * basis(row, k);
    for (std::size_t k = 0; mirror != nullptr && k < mirror->columns(); ++k) image[k] -= overlap * (*mirror)(row, k);
  }
  return std::sqrt(dot(vector, vector, basis.columns()));
}

/// Sums are read from the formulas at sample points, so the orbit has the last word, unless a death has taken a share.
bool has_kept(const ConservedSum& sum, const Inquiry& inquiry, const Orbit& orbit) {
  const double* const start = inquiry.cell().data() + orbit.system().places.state;
  double change = 0, size = 0;
  for (std::size_t i = 0; i < sum.weights.size(); ++i) {
    if (sum.weights[i] == 0) continue;
    change += sum.weights[i] * (orbit.value(i) - start[i]);
    size += std::abs(sum.weights[i]) * (std::abs(orbit.value(i)) + std::abs(start[i]));
  }
  return !orbit.extinct.empty() || std::abs(change) <= threshold::kKeptSum * size;
}

}  // namespace

Matrix Frame::tangents() const {
  const std::size_t n = normals.columns(), across = normals.rows();
  if (across == 0) return Matrix::identity(n);
  Matrix basis(n, n), within(n - across, n);
  std::copy_n(normals.row(0), across * n, basis.row(0));
  Numbers covered(n);
  for (std::size_t row = 0; row < n; ++row) {
    if (row >= across) {
      // The axis that the rows so far cover least gives the best next one.
      basis(row, static_cast<std::size_t>(std::min_element(covered.begin(), covered.end()) - covered.begin())) = 1;
      const double length = orthogonalise(basis, row, basis.row(row), nullptr, nullptr);
      for (std::size_t k = 0; k < n; ++k) within(row - across, k) = basis(row, k) /= length;
    }
    for (std::size_t k = 0; k < n; ++k) covered[k] += basis(row, k) * basis(row, k);
  }
  return within;
}

LevelSet::LevelSet(Inquiry& inquiry, const Orbit& orbit, const States& passive)
    : system_(&orbit.system()), surfaces_(&orbit.tapes().normals) {
  if (inquiry.defers_sums) return;
  const std::vector<ConservedSum>& sums = inquiry.sums();
  if (sums.empty()) return;
  sums_ = Matrix(sums.size(), system_->states + 1);
  std::size_t count = 0;
  const double* const start = inquiry.cell().data() + system_->places.state;
  for (const ConservedSum& sum : sums) {
    if (!has_kept(sum, inquiry, orbit)) continue;
    double* const row = sums_.row(count++);
    std::copy(sum.weights.begin(), sum.weights.end(), row + 1);
    // Errors move the orbit off a level that is the only invariant one, and no lap closes where it is then.
    const bool as_begun = sum.on_level_only && orbit.extinct.empty();
    for (std::size_t i = 0; i < system_->states; ++i)
      if (row[i + 1] != 0 && as_begun) row[0] += row[i + 1] * (orbit.value(i) - start[i]);
  }
  sums_.keep_rows(count);
  for (const std::size_t state : passive) eliminate(state);
  for (std::size_t k = 0; k < sums_.rows(); ++k)
    for (std::size_t i = 0; i < system_->states; ++i)
      if (sums_(k, i + 1) != 0) sums_(k, 0) -= sums_(k, i + 1) * orbit.value(i);
}

void LevelSet::eliminate(std::size_t state) {
  if (sums_.rows() == 0) return;
  const std::size_t last = sums_.rows() - 1, column = state + 1;
  std::size_t pivot = 0;
  for (std::size_t k = 1; k <= last; ++k)
    if (std::abs(sums_(k, column)) > std::abs(sums_(pivot, column))) pivot = k;
  if (sums_(pivot, column) == 0) return;
  if (pivot != last) std::swap_ranges(sums_.row(pivot), sums_.row(pivot + 1), sums_.row(last));
  for (std::size_t k = 0; k < last; ++k) {
    const double factor = sums_(k, column) / sums_(last, column);
    for (std::size_t j = 0; j < sums_.columns(); ++j) {
      const double term = factor * sums_(last, j);
      sums_(k, j) = std::abs(sums_(k, j) - term) <= threshold::kRounding * std::abs(term) ? 0 : sums_(k, j) - term;
    }
  }
  sums_.keep_rows(last);
}

Matrix LevelSet::read(const double* inputs) const {
  const double* const point = inputs + system_->places.state;
  Matrix readings(size(), system_->states + 2);
  for (std::size_t k = 0; k < surfaces_->size(); ++k) (*surfaces_)[k](inputs, readings.row(k));
  for (std::size_t k = 0; k < sums_.rows(); ++k) {
    double* const reading = readings.row(surfaces_->size() + k);
    reading[0] = sums_(k, 0);
    for (std::size_t i = 0; i < system_->states; ++i) {
      if (sums_(k, i + 1) == 0) continue;
      reading[0] += sums_(k, i + 1) * system_->natural(i, point[i]);
      reading[i + 1] = sums_(k, i + 1) * natural_slope(*system_, i, point[i]);
    }
  }
  return readings;
}

Frame LevelSet::frame(const double* inputs, const States& among, const Numbers& units) const {
  Frame frame{Matrix(size(), among.size()), Numbers(size()), read(inputs), Matrix(size(), size())};
  std::size_t rank = 0;
  for (std::size_t k = 0; k < size(); ++k) {
    double *const normal = frame.normals.row(rank), *const weights = frame.weighting.row(rank);
    std::size_t column = 0;
    for (const std::size_t i : among) normal[column++] = frame.readings(k, i + 1) * units[i];
    for (std::size_t j = 0; j < size(); ++j) weights[j] = j == k ? 1 : 0;
    const double before = std::sqrt(dot(normal, normal, column));
    const double length = orthogonalise(frame.normals, rank, normal, &frame.weighting, weights);
    // States that hold next to none of a total are not bound by it.
    const double total = k < surfaces_->size() ? 0 : std::abs(sums_(k - surfaces_->size(), 0));
    if (!(length > threshold::kParallel * std::max(before, total))) continue;
    for (std::size_t j = 0; j < column; ++j) normal[j] /= length;
    for (std::size_t j = 0; j <= k; ++j) frame.offsets[rank] += (weights[j] /= length) * frame.readings(j, 0);
    ++rank;
  }
  frame.normals.keep_rows(rank);
  frame.weighting.keep_rows(rank);
  return frame;
}

void LevelSet::bound(std::size_t constraint, const Interval* box, std::vector<Interval>& reading) const {
  reading.assign(system_->states + 2, {});
  if (constraint < surfaces_->size()) return regimap::bound((*surfaces_)[constraint], box, reading.data());
  const double* const sum = sums_.row(constraint - surfaces_->size());
  reading[0] = {sum[0], sum[0]};
  for (std::size_t i = 0; i < system_->states; ++i) {
    if (sum[i + 1] == 0) continue;
    const auto [low, high] = box[system_->places.state + i];
    const auto at = [&](double value) { return Interval{sum[i + 1] * value, sum[i + 1] * value}; };
    const Interval term = hull(at(system_->natural(i, low)), at(system_->natural(i, high)));
    reading[0] = {reading[0].low + term.low, reading[0].high + term.high};
    // A share changes fastest where its logit is zero.
    const auto slope = [&](double working) { return at(natural_slope(*system_, i, working)); };
    reading[i + 1] = hull(hull(slope(low), slope(high)), slope(std::clamp(0.0, low, high)));
  }
}

void LevelSet::project(Orbit& orbit, const States& among, const Numbers& units) const {
  const Matrix normals = frame(orbit.inputs(), among, units).normals;
  for (std::size_t k = 0; k < orbit.tangents.count() * normals.rows(); ++k) {
    double* const tangent = orbit.tangents[k / normals.rows()];
    const double* normal = normals.row(k % normals.rows());
    double overlap = 0;
    for (const std::size_t i : among) overlap += *normal++ * tangent[i] / units[i];
    normal = normals.row(k % normals.rows());
    for (const std::size_t i : among) tangent[i] -= overlap * *normal++ * units[i];
  }
}

void LevelSet::restore(Orbit& orbit, const States& among, const Numbers& units) const {
  for (int round = 0; round < kRestoringRounds && size() > 0; ++round) {
    const Frame here = frame(orbit.inputs(), among, units);
    std::size_t column = 0;
    for (const std::size_t i : among) {
      for (std::size_t k = 0; k < here.normals.rows(); ++k)
        orbit.state()[i] -= here.offsets[k] * here.normals(k, column) * units[i];
      ++column;
    }
    if (dot(here.offsets, here.offsets) < threshold::kPolished) return;
  }
}

}  // namespace regimap
