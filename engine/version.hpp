#pragma once

#include <string_view>

namespace regimap {

std::string_view version();

}  // namespace regimap
