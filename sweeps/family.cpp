#include "sweeps/family.hpp"

#include <cmath>

#include "engine/text/spelling.hpp"
#include "sweeps/grid.hpp"

namespace regimap {

ContinuationResult continue_sweep(const Sweep& sweep, ContinuationOptions options) {
  const Origin file{sweep.source.file};
  if (!sweep.continuation)
    throw InputError(file, "`continue` needs a sweep file with a [continuation] table: name, from and to");
  const Range& first = sweep.continuation->range;
  for (const std::string& setting : sweep.source.settings)
    if (plain_spelling(setting.substr(0, setting.find('='))) == first.name)
      throw InputError(file, in_quotes(first.name) + " is what [continuation] moves, so --set cannot fix it");

  Family family{sweep.model, {}, {{first.name, first.from, first.to}}, 0};
  std::vector<std::string> names{first.name};
  if (const std::optional<Range>& second = sweep.continuation->second) {
    const Grid held(sweep, names);
    const Expr value = held.formula(second->name);
    Tape({&value, 1})(&first.from, &family.second_value);
    if (!std::isfinite(family.second_value))
      throw InputError(file, in_quotes(second->name) + " has no finite value at the start");
    family.parameters.push_back({second->name, second->from, second->to});
    names.push_back(second->name);
  }
  const Grid grid(sweep, names);
  family.cell = grid.cell_formulas();
  options.run = sweep.run;
  ContinuationResult result = continue_family(family, options);
  result.diagram.title = sweep.title;
  return result;
}

}  // namespace regimap
