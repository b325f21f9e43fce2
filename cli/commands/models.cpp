#include <fmt/core.h>

#include "cli/command.hpp"
#include "engine/embedded.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::cli {
namespace {

int list_models() {
  std::size_t width = 0;
  for (const EmbeddedFile& file : built_in_models()) width = std::max(width, file.name.size());
  for (const EmbeddedFile& file : built_in_models())
    fmt::print("{:{}}  {}\n", file.name, width, parse_model(file.text, std::string(file.name)).title);
  return kDone;
}

int print_model(const std::string& name) {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : built_in_models()) {
    if (file.name == name) {
      fmt::print("{}", file.text);
      return kDone;
    }
    names.emplace_back(file.name);
  }
  throw InputError("unknown built-in model " + in_quotes(name) + suggestion(name, names));
}

Action declare(Arguments& arguments) {
  const auto name = std::make_shared<std::optional<std::string>>();
  arguments.optional("NAME", *name, "Print this model's file, as a start for your own");
  return [name] { return *name ? print_model(**name) : list_models(); };
}

const bool kAdded = add_command(
    {"models", "List the built-in models, or print one", "regimap models refuge > mine.toml", 110, declare});

}  // namespace
}  // namespace regimap::cli
