// Pictures of a result of `run`.
#pragma once

#include "cli/plot/options.hpp"

namespace regimap::plot {

/// What a picture of a map shows.
struct Subject {
  enum class Kind : std::uint8_t {
    fields,     ///< each of `names`
    fractions,  ///< the shares of the outcomes among many starts, which are the fields `names`
    states,     ///< the range of each of the states `names` over the attractor: an orbit diagram
  };
  Kind kind = Kind::fields;
  std::vector<std::string> names;
  View view;
  std::vector<MapField> fields = {};  ///< one for each of `names`, unless those are states
};

/// Fills in what `options` leave open. A name that the file lacks is an InputError.
Subject choose_subject(const ResultReader& result, const PlotOptions& options);

/// Coloured cells over two axes, or lines over one.
void draw_map(Canvas& canvas, const ResultReader& result, const Subject& subject, const PlotOptions& options);

}  // namespace regimap::plot
