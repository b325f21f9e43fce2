// Text files that the build compiles into the program.
#pragma once

#include <span>
#include <string_view>

namespace regimap {

struct EmbeddedFile {
  std::string_view name;  ///< without folder or extension
  std::string_view text;
};

std::span<const EmbeddedFile> built_in_models();

}  // namespace regimap
