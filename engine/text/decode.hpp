// The one place where the bytes of users' files become text.
#pragma once

#include <string>
#include <string_view>

namespace regimap {

inline constexpr std::size_t kMaxFileBytes = std::size_t{8} << 20;
inline constexpr std::size_t kMaxTableBytes = std::size_t{64} << 20;

/// Stands for a byte of a legacy code page. Which page cannot be known, so the byte is never guessed at.
inline constexpr char32_t kUndecoded = 0xFFFD;

/// UTF-8 with "\n" line ends and no byte-order mark, from UTF-8, UTF-16 or UTF-32 with any line ends.
std::string decode(std::string_view bytes, const std::string& file);

/// The decoded contents of a file. Throws InputError if it cannot be read or has more than `max_bytes`.
std::string read_text(const std::string& path, std::size_t max_bytes = kMaxFileBytes);

/// Where a file in `folder` means by `path`, which may have been written on Windows.
std::string locate(const std::string& path, const std::string& folder);
/// The folder of a file, with its last slash; empty for a bare name.
std::string folder_of(const std::string& path);
bool file_exists(const std::string& path);

/// Takes the first character off `text`, which is UTF-8 and not empty.
char32_t take_character(std::string_view& text);
void append_character(std::string& text, char32_t character);

}  // namespace regimap
