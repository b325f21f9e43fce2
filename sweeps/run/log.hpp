// spdlog without its header, which is slow to compile.
#pragma once

#include <string>

namespace regimap {

void log_info(const std::string& message);
void log_warning(const std::string& message);

}  // namespace regimap
