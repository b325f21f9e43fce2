// Declares subcommands without exposing CLI11, whose header is slow to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace regimap::cli {

inline constexpr int kDone = 0, kFailed = 1, kBadInput = 2, kResumable = 75;

/// Binds a command's arguments to variables, which must live until its action has run.
class Arguments {
 public:
  explicit Arguments(CLI::App& app) : app_(app) {}

  /// `name` is "SWEEP" for a positional argument or "-o,--output" for an option. T is std::string, double or
  /// std::int64_t, a std::optional of one of them, or std::vector<std::string> for an option that may be repeated.
  template <class T>
  void optional(const std::string& name, T& value, const std::string& help);
  void required(const std::string& name, std::string& value, const std::string& help);
  void flag(const std::string& name, bool& value, const std::string& help);

 private:
  CLI::App& app_;
};

/// Does the command's work and returns its exit status; an InputError becomes status 2.
using Action = std::function<int()>;

struct Command {
  std::string name, summary, example;
  int rank = 0;  ///< its place in --help
  Action (*declare)(Arguments&) = nullptr;
};

/// Each file in cli/commands/ calls this once, to initialise a constant.
bool add_command(Command command);

int run_command_line(int argc, char** argv);

}  // namespace regimap::cli
