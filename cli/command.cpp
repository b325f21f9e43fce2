#include "cli/command.hpp"

#include <spdlog/cfg/env.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <utility>

#include "engine/error.hpp"
#include "engine/text/spelling.hpp"
#include "engine/version.hpp"

namespace regimap::cli {
namespace {

std::vector<Command>& commands() {
  static std::vector<Command> all;
  return all;
}

void log_to_standard_error() {
  spdlog::set_default_logger(spdlog::stderr_color_mt("regimap"));
  spdlog::set_pattern("%^%l%$: %v");
  spdlog::cfg::load_env_levels();
}

int perform(const Action& action) {
  try {
    const int status = action();
    if (std::fflush(stdout) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
    return status;
  } catch (const InputError& error) {
    spdlog::error("{}", error.what());
    return kBadInput;
  } catch (const std::exception& error) {
    spdlog::error("{}", error.what());
    return kFailed;
  }
}

/// Names the first argument that nothing took, and the command or option that it is nearest to.
std::string describe_stray(const CLI::App& app) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const std::vector<std::string> strays = app.remaining(true);
  const std::string stray = strays.empty() ? "" : strays.front();
  std::vector<std::string> known;
  if (chosen.empty()) {
    for (const Command& command : commands()) known.push_back(command.name);
    return "unknown command " + in_quotes(stray) + suggestion(stray, known);
  }
  if (!stray.starts_with('-'))
    return fmt::format("one argument too many: {}; see `regimap {} --help`", in_quotes(stray), chosen[0]->get_name());
  for (const CLI::Option* option : std::as_const(*chosen[0]).get_options())
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
  return "unknown option " + in_quotes(stray) + suggestion(stray.substr(0, stray.find('=')), known);
}

template <class T>
CLI::Option* add_option(CLI::App& app, const std::string& name, T& value, const std::string& help) {
  return app.add_option(name, value, help);
}

/// Later versions of CLI11 take an empty text for a missing one, but `--title ""` asks for no title.
CLI::Option* add_option(CLI::App& app, const std::string& name, std::optional<std::string>& value,
                        const std::string& help) {
  return app.add_option_function<std::string>(
      name, [&value](const std::string& text) { value = text; }, help);
}

}  // namespace

template <class T>
void Arguments::optional(const std::string& name, T& value, const std::string& help) {
  CLI::Option* option = add_option(app_, name, value, help);
  // A repeated option takes one value at a time, so that it cannot swallow a positional argument.
  if (name.starts_with('-')) option->allow_extra_args(false);
}

template void Arguments::optional(const std::string&, std::string&, const std::string&);
template void Arguments::optional(const std::string&, double&, const std::string&);
template void Arguments::optional(const std::string&, std::int64_t&, const std::string&);
template void Arguments::optional(const std::string&, std::optional<std::string>&, const std::string&);
template void Arguments::optional(const std::string&, std::optional<double>&, const std::string&);
template void Arguments::optional(const std::string&, std::optional<std::int64_t>&, const std::string&);
template void Arguments::optional(const std::string&, std::vector<std::string>&, const std::string&);

void Arguments::required(const std::string& name, std::string& value, const std::string& help) {
  app_.add_option(name, value, help)->required();
}

void Arguments::flag(const std::string& name, bool& value, const std::string& help) {
  app_.add_flag(name, value, help);
}

bool add_command(Command command) {
  const auto later = std::find_if(commands().begin(), commands().end(),
                                  [&](const Command& other) { return other.rank > command.rank; });
  commands().insert(later, std::move(command));
  return true;
}

int run_command_line(int argc, char** argv) {
  log_to_standard_error();
  CLI::App app("Maps what switching dynamical systems do across their parameters.", "regimap");
  app.set_version_flag("--version", "regimap " + std::string(version()));
  app.require_subcommand(0, 1);

  std::vector<std::pair<CLI::App*, Action>> actions;
  for (const Command& command : commands()) {
    CLI::App* subcommand = app.add_subcommand(command.name, command.summary);
    subcommand->footer("Example:\n  " + command.example);
    Arguments arguments(*subcommand);
    actions.emplace_back(subcommand, command.declare(arguments));
  }
  app.footer("Example:\n  regimap run examples/refuge.toml -o refuge.h5\n\n`regimap COMMAND --help` says more.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ExtrasError&) {
    spdlog::error("{}", describe_stray(app));
    return kBadInput;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  for (const auto& [subcommand, action] : actions)
    if (subcommand->parsed()) return perform(action);
  fmt::print(stderr, "{}", app.help());
  return kBadInput;
}

}  // namespace regimap::cli
