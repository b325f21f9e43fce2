#include "cli/plot/contour.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "analysis/verdict.hpp"

namespace regimap::plot {
namespace {

constexpr int kSquares = 240;  // a side: under a point each, so that a curve stops where its region does

/// Marching squares. A crossing is named by its edge: twice the number of the node it starts from, plus 1 if upright.
class Contour {
 public:
  Contour(const std::function<double(Point)>& function, const Scale& x, const Scale& y) : function_(function) {
    for (int row = 0; row <= kSquares; ++row) {
      for (int column = 0; column <= kSquares; ++column) {
        nodes_.push_back({x.value(1.0 * column / kSquares), y.value(1.0 * row / kSquares)});
        values_.push_back(function(nodes_.back()));
      }
    }
    for (int row = 0; row < kSquares; ++row)
      for (int column = 0; column < kSquares; ++column) link(row * kRow + column);
  }

  std::vector<Point> curves() {
    std::vector<Point> points;
    // Open curves first, from their ends; what is left then are loops.
    for (const std::size_t neighbours : {1, 2})
      for (auto& [edge, crossing] : crossings_)
        if (crossing.next.size() == neighbours) follow(edge, points);
    return points;
  }

 private:
  static constexpr int kRow = kSquares + 1;
  struct Crossing {
    Point at;
    std::vector<int> next;
  };

  bool crosses(int edge) {
    if (crossings_.contains(edge)) return true;
    const int from = edge / 2, to = from + (edge % 2 == 1 ? kRow : 1);
    double low = values_[from], high = values_[to];
    if ((low > 0) == (high > 0) || !std::isfinite(high - low)) return false;
    const double rise = std::abs(high - low);
    Point a = nodes_[from], b = nodes_[to];
    for (int halving = 0; halving < 20; ++halving) {
      const Point middle{(a.x + b.x) / 2, (a.y + b.y) / 2};
      const double value = function_(middle);
      const bool with_low = (value > 0) == (low > 0);
      (with_low ? a : b) = middle;
      (with_low ? low : high) = value;
    }
    if (!(std::abs(high - low) < 1e-3 * rise)) return false;
    crossings_[edge].at = a;
    return true;
  }

  void link(int corner) {
    std::vector<int> found;
    for (const int edge : {2 * corner, 2 * corner + 1, 2 * (corner + kRow), 2 * (corner + 1) + 1})
      if (crosses(edge)) found.push_back(edge);
    for (std::size_t i = 0; i + 1 < found.size(); i += 2) {
      crossings_[found[i]].next.push_back(found[i + 1]);
      crossings_[found[i + 1]].next.push_back(found[i]);
    }
  }

  void follow(int edge, std::vector<Point>& points) {
    points.push_back(crossings_[edge].at);
    while (!crossings_[edge].next.empty()) {
      const int next = crossings_[edge].next.back();
      crossings_[edge].next.pop_back();
      std::erase(crossings_[next].next, edge);
      points.push_back(crossings_[next].at);
      edge = next;
    }
    points.push_back({kNaN, kNaN});
  }

  const std::function<double(Point)>& function_;
  std::vector<Point> nodes_;
  std::vector<double> values_;
  std::map<int, Crossing> crossings_;
};

}  // namespace

std::vector<Point> zero_contour(const std::function<double(Point)>& function, const Scale& x, const Scale& y) {
  return Contour(function, x, y).curves();
}

}  // namespace regimap::plot
