// The commands of LaTeX that turn up in pasted formulas.
#pragma once

#include <optional>
#include <string_view>

namespace regimap {

/// The name of the command that `text` starts with, after its backslash: all the letters, or else one sign.
std::string_view latex_command(std::string_view text);

/// What the command called `name` is in a formula, if it stands for a letter, a function, a sign or a space.
std::optional<std::string_view> latex_meaning(std::string_view name);

/// Whether `name` is a command, though TOML would take its first letter for an escape, as in \nu and \frac.
bool hides_behind_escape(std::string_view name);

}  // namespace regimap
