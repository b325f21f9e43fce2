#include "engine/model/import/import.hpp"

#include "engine/model/import/sbml.hpp"
#include "engine/model/import/xppaut.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

bool is_xppaut(std::string_view path) { return folded(path).ends_with(".ode"); }
bool is_sbml(std::string_view path) { return folded(path).ends_with(".xml") || folded(path).ends_with(".sbml"); }

}  // namespace

bool is_importable(std::string_view path) { return is_xppaut(path) || is_sbml(path); }

std::string import_model(std::string_view text, const std::string& file) {
  if (!is_importable(file))
    throw InputError({file}, "only XPPAUT files (.ode) and SBML files (.xml, .sbml) can be imported");
  try {
    const foreign::Draft draft = is_xppaut(file) ? foreign::from_xppaut(text, file) : foreign::from_sbml(text, file);
    draft.model();
    return draft.text();
  } catch (const foreign::TooLong&) {
    throw InputError({file}, "a formula comes to more than the limit of 1 MiB when it is written out");
  }
}

}  // namespace regimap
