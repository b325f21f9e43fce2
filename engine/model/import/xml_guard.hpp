// What is checked before an XML parser sees a file.
#pragma once

#include <string>
#include <string_view>

namespace regimap::foreign {

/// UTF-8 `text` under a declaration that says so, with every line in its place. Throws InputError if it has a document
/// type, whose entities could name other files, or is so deep or wide that a recursive reader would overflow its stack.
std::string guarded_xml(std::string_view text, const std::string& file);

}  // namespace regimap::foreign
