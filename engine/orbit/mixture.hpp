// Filippov's field in a neighbourhood, for a given choice of the surfaces to keep to.
#pragma once

#include "engine/orbit/neighbourhood.hpp"

namespace regimap {

/// The numbers that go with a Recipe. Regions have sides for all the surfaces of the neighbourhood.
class Mixture {
 public:
  /// Of `chosen`, only the borders and the number of regions count. `at` is a place on all those borders.
  Mixture(Neighbourhood& near, std::vector<Blend> chosen, const Numbers& at);

  /// The same mixture with its blends, regions and borders in an order that does not depend on how they were found.
  Mixture in_order() const;
  /// Whether the fields all round are those that the weights stand for, so that no other sliding field exists.
  bool is_unique() const;
  /// `contacts` are left empty.
  Recipe recipe() const;

  /// The nearest vector that lies in every border.
  Numbers along(Numbers vector) const;
  /// The way into one region, within the borders of the other blends, and into their first regions.
  const Numbers& way(std::size_t blend, std::size_t region) const { return ways_[blend][region]; }
  Numbers way_to_first() const { return blends.empty() ? Numbers(place.size()) : ways_[0][0]; }
  /// The way off the borders of one region and away from it, within all the others.
  Numbers way_out_of(std::size_t blend, std::size_t region) const;
  /// The sides at `place`, moved a little by `first` and then by `second`.
  Neighbourhood::Sides sides(const Numbers& first, const Numbers& second) const;
  Numbers field(const Numbers& first, const Numbers& second) const { return near_->field(sides(first, second)); }
  /// Whether two fields are the same to rounding.
  bool same(const Numbers& a, const Numbers& b) const;

  std::vector<Blend> blends;
  Numbers place;
  std::vector<Numbers> normals;  ///< of the independent borders
  bool regular = true;           ///< they determine the weights; if not, `culprit` is a blend that they fail for
  std::size_t culprit = 0;
  std::vector<std::vector<double>> weights;
  Numbers velocity;
  double speed = 0;  ///< of the fastest field

 private:
  void choose_normals();
  void find_ways();
  Numbers solve(const Numbers& first, const std::vector<Numbers>& others, std::vector<double>& amounts);
  void find_weights();
  bool is_twisted() const;
  bool has_switch_across_blends() const;
  Numbers way_to_last() const;

  Neighbourhood* near_;
  std::vector<std::vector<Numbers>> border_normals_, ways_;
  std::vector<Numbers> jumps_;  ///< from the field of the first regions to that of each other
  Numbers tie_;                 ///< decides the sides of surfaces that run through a region
  bool twisted_ = false;
};

}  // namespace regimap
