#include "engine/model/import/import.hpp"

#include <fmt/core.h>

#include "cli/command.hpp"
#include "cli/output_file.hpp"
#include "engine/error.hpp"
#include "engine/text/decode.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string source;
  std::optional<std::string> output;
  bool overwrite = false;
};

/// A model file that is there already may have been edited since it was imported.
void check_output(const std::string& path, const std::string& text, bool overwrite) {
  if (is_importable(path)) throw InputError({path}, "the output is a model file, so give it a name that ends in .toml");
  if (!overwrite && file_exists(path) && read_text(path) != text)
    throw InputError({path}, "exists, and holds something else; choose another name, or replace it with --overwrite");
}

int write_model(const Options& options) {
  const std::string text = import_model(read_text(options.source), options.source);
  if (!options.output) {
    fmt::print("{}", text);
    return kDone;
  }
  check_writable(*options.output);
  check_output(*options.output, text, options.overwrite);
  OutputFile file(*options.output);
  file.write(text);
  file.commit();
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("FILE", options->source, "An XPPAUT file (.ode) or an SBML file (.xml, .sbml)");
  arguments.optional("-o,--output", options->output, "The model file to write; by default it is printed");
  arguments.flag("--overwrite", options->overwrite, "Replace a file that exists");
  return [options] { return write_model(*options); };
}

const bool kAdded = add_command({"import", "Turn an XPPAUT or SBML file into a model file",
                                 "regimap import examples/models/budworm.ode -o budworm.toml", 115, declare});

}  // namespace
}  // namespace regimap::cli
