#include "engine/text/decode.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <boost/nowide/utf/utf.hpp>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "engine/error.hpp"

namespace regimap {
namespace {

using namespace std::string_view_literals;
using Utf8 = boost::nowide::utf::utf_traits<char>;

struct Encoding {
  std::string_view mark;
  std::size_t width = 1;
  bool big_endian = false;
};

Encoding detect_encoding(std::string_view bytes) {
  constexpr Encoding kMarked[] = {
      {"\xFF\xFE\0\0"sv, 4, false}, {"\0\0\xFE\xFF"sv, 4, true}, {"\xFF\xFE"sv, 2, false}, {"\xFE\xFF"sv, 2, true}};
  for (const Encoding& encoding : kMarked)
    if (bytes.starts_with(encoding.mark)) return encoding;
  // Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
  std::size_t zeros[2] = {};
  for (std::size_t at = 0; at < bytes.size(); ++at) zeros[at % 2] += bytes[at] == 0 ? 1 : 0;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  if (more > bytes.size() / 8 && fewer <= more / 8) return {{}, 2, zeros[0] > zeros[1]};
  return {};
}

char32_t take_unit(std::string_view& bytes, const Encoding& encoding) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.width; ++i)
    unit = unit << 8 | static_cast<unsigned char>(bytes[encoding.big_endian ? i : encoding.width - 1 - i]);
  bytes.remove_prefix(encoding.width);
  return unit;
}

char32_t take_encoded(std::string_view& bytes, const Encoding& encoding) {
  if (encoding.width == 1) return take_character(bytes);
  char32_t character = take_unit(bytes, encoding);
  if (std::string_view rest = bytes; encoding.width == 2 && character >> 10 == 0x36 && !rest.empty()) {
    if (const char32_t low = take_unit(rest, encoding); low >> 10 == 0x37) {
      character = 0x10000 + ((character & 0x3FF) << 10 | (low & 0x3FF));
      bytes = rest;
    }
  }
  return boost::nowide::utf::is_valid_codepoint(character) ? character : kUndecoded;
}

void refuse_other_formats(std::string_view bytes, const std::string& file) {
  constexpr std::pair<std::string_view, std::string_view> kFormats[] = {
      {"\x89HDF", "an HDF5 file"},
      {"PK\3\4", "a spreadsheet, a document or a zip archive"},
      {"\xD0\xCF\x11\xE0", "a spreadsheet or a document"},
      {"\x1F\x8B", "compressed"},
      {"%PDF", "a PDF file"},
      {"{\\rtf", "rich text"}};
  for (const auto& [mark, format] : kFormats)
    if (bytes.starts_with(mark)) throw InputError({file}, fmt::format("this is {}, but plain text is needed", format));
}

}  // namespace

char32_t take_character(std::string_view& text) {
  const char* next = text.data();
  const char32_t character = Utf8::decode(next, text.data() + text.size());
  const bool valid = boost::nowide::utf::is_valid_codepoint(character);
  text.remove_prefix(valid ? static_cast<std::size_t>(next - text.data()) : 1);
  return valid ? character : kUndecoded;
}

void append_character(std::string& text, char32_t character) { Utf8::encode(character, std::back_inserter(text)); }

std::string decode(std::string_view bytes, const std::string& file) {
  refuse_other_formats(bytes, file);
  const Encoding encoding = detect_encoding(bytes);
  if (bytes.size() % encoding.width != 0)
    throw InputError({file}, fmt::format("this UTF-{} file ends in the middle of a character", 8 * encoding.width));
  std::string text;
  text.reserve(bytes.size() / encoding.width);
  for (char32_t before = 0; !bytes.empty();) {
    const char32_t character = take_encoded(bytes, encoding);
    if (character != 0xFEFF && !(character == '\n' && before == '\r'))
      append_character(text, character == '\r' ? '\n' : character);
    before = character;
  }
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    const auto line = 1 + std::count(text.data(), text.data() + zero, '\n');
    throw InputError({file, static_cast<int>(line)}, "a zero byte: the file is damaged, or is not plain text");
  }
  return text;
}

bool file_exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::string folder_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

std::string locate(const std::string& path, const std::string& folder) {
  std::string located = path.starts_with('/') ? path : folder + path;
  if (!file_exists(located)) std::replace(located.begin(), located.end(), '\\', '/');
  return located;
}

std::string read_text(const std::string& path, std::size_t max_bytes) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  std::string bytes;
  std::array<char, 16384> block{};
  while (file && bytes.size() <= max_bytes && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0)
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0)
    throw InputError({path}, fmt::format("cannot read the file: {}", std::strerror(errno)));
  if (bytes.size() > max_bytes) {
    refuse_other_formats(bytes, path);
    throw InputError({path}, fmt::format("the file is larger than the limit of {} MiB", max_bytes >> 20));
  }
  return decode(bytes, path);
}

}  // namespace regimap
