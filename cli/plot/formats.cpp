#include "cli/plot/formats.hpp"

#include <fmt/core.h>

#include <boost/crc.hpp>
#include <cmath>

namespace regimap::plot {
namespace {

/// As Pango sets subscripts and superscripts, in shares of the font size.
constexpr double kScriptSize = 0.83, kSubscriptDrop = 0.2, kSuperscriptRise = 0.4;

/// Labels hold only the tags i, sub and sup. Browsers differ on baseline-shift, so scripts are moved by dy.
std::string spans(std::string_view markup, double size) {
  std::string text;
  bool italic = false;
  double drop = 0, last_drop = 0;
  while (!markup.empty()) {
    const std::size_t length = markup[0] == '<' ? markup.find('>') + 1 : std::min(markup.find('<'), markup.size());
    const std::string_view part = markup.substr(0, length);
    markup.remove_prefix(length);
    if (part.ends_with("i>") && part[0] == '<') {
      italic = part == "<i>";
    } else if (part[0] == '<') {
      drop = size * (part == "<sub>" ? kSubscriptDrop : part == "<sup>" ? -kSuperscriptRise : 0);
    } else {
      std::string style = italic ? R"( font-style="italic")" : "";
      if (drop != 0) style += fmt::format(R"( font-size="{:.2f}")", kScriptSize * size);
      if (drop != last_drop) style += fmt::format(R"( dy="{:.2f}")", drop - last_drop);
      text += style.empty() ? std::string(part) : fmt::format("<tspan{}>{}</tspan>", style, part);
      last_drop = drop;
    }
  }
  return text;
}

void append_big_endian(std::string& bytes, std::uint32_t value) {
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes += static_cast<char>(value >> shift);
}

}  // namespace

std::string svg_text(Point at, double baseline, const Label& label, const TextStyle& style) {
  const std::string_view anchor = style.anchor.x < 0.25 ? "start" : style.anchor.x < 0.75 ? "middle" : "end";
  return fmt::format(
      R"svg(<text transform="translate({:.2f} {:.2f}){}" y="{:.2f}" font-size="{:.2f}" text-anchor="{}" fill="#{:06x}"{}>{}</text>)svg"
      "\n",
      at.x, at.y, style.upwards ? " rotate(-90)" : "", baseline, style.size, anchor, style.colour,
      style.halo ? R"( stroke="#ffffff" stroke-width="2.2" stroke-linejoin="round" paint-order="stroke")" : "",
      spans(label.markup(), style.size));
}

void set_resolution(std::string& png, double dpi) {
  constexpr std::size_t kEndOfHeader = 33;  // the signature and the IHDR chunk
  constexpr double kMetresInInch = 0.0254;
  const auto per_metre = static_cast<std::uint32_t>(std::lround(dpi / kMetresInInch));
  std::string body = "pHYs", chunk;
  append_big_endian(body, per_metre);
  append_big_endian(body, per_metre);
  body += '\1';
  boost::crc_32_type sum;
  sum.process_bytes(body.data(), body.size());
  append_big_endian(chunk, static_cast<std::uint32_t>(body.size() - 4));
  chunk += body;
  append_big_endian(chunk, sum.checksum());
  png.insert(kEndOfHeader, chunk);
}

}  // namespace regimap::plot
