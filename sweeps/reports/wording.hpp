// The words of legends, axes and captions. In them a name between dollar signs, such as $x1$, is to be set as a symbol.
#pragma once

#include "sweeps/sweep.hpp"

namespace regimap {

struct Wording {
  std::map<std::string, std::string> labels;  ///< the user's own, from [labels]

  /// Of a parameter, a state or an axis.
  std::string name(const std::string& name) const;
  /// Of a dataset: "mean $x$" for mean_x, or "Mean prey (t)" if x has the label "Prey (t)".
  std::string field(const std::string& name) const;
  /// Of an outcome, an attractor or a reason.
  std::string label(std::string_view label) const;
};

/// `text` without the dollar signs round its names.
std::string without_marks(std::string_view text);
/// The place and the length of the first name in `text` that is between dollar signs, with them.
std::optional<std::pair<std::size_t, std::size_t>> find_marked_name(std::string_view text);

/// What `preserved` or `recovered` means for this sweep's model, in the words of its label `preservation` if it has
/// one.
std::string meaning_of(Outcome outcome, const Sweep& sweep, const Wording& wording);

}  // namespace regimap
