// Models in other programs' formats, turned into model files. An import reads nothing but the text that it is given.
#pragma once

#include <string>
#include <string_view>

namespace regimap {

/// Whether the name of the file ends as XPPAUT's or SBML's do, in any letter case.
bool is_importable(std::string_view path);

/// The text of a valid model file with the meaning of `text`, in the format that the name of `file` shows. Throws
/// InputError, naming the construct and its line, for whatever a model file cannot state.
std::string import_model(std::string_view text, const std::string& file);

/// Whether this build reads SBML, which needs libSBML's headers when it is compiled.
bool reads_sbml();

}  // namespace regimap
