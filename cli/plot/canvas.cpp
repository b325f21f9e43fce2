#include "cli/plot/canvas.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <functional>
#include <map>
#include <numbers>

#include "cli/output_file.hpp"
#include "cli/plot/cairo.hpp"
#include "cli/plot/formats.hpp"
#include "engine/error.hpp"

namespace regimap::plot {
namespace {

constexpr double kMargin = 6, kPointsPerInch = 72;
constexpr double kMaxSide = 30000, kMaxPixels = 2.5e8;  // Cairo stops at a side of 32767; a pixel takes 4 bytes

using Surface = std::unique_ptr<cairo_surface_t, void (*)(cairo_surface_t*)>;
using Layout = std::shared_ptr<PangoLayout>;
using Stroke = std::function<void(cairo_t*)>;

enum class Format : std::uint8_t { png, svg, pdf };

struct Page {
  Point size;
  Point corner;  ///< the point of the drawing at its top left
  double zoom = 1;
};

Format format_of(const std::string& path) {
  std::string ending = path.substr(path.size() - std::min<std::size_t>(path.size(), 4));
  for (char& letter : ending) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (ending == ".png") return Format::png;
  if (ending == ".svg") return Format::svg;
  if (ending == ".pdf") return Format::pdf;
  throw InputError({path}, "a picture's name must end in .png, .svg or .pdf");
}

Surface own(cairo_surface_t* surface) { return {surface, LOADED(cairo_surface_destroy)}; }

void require(cairo_status_t status) {
  if (status != CAIRO_STATUS_SUCCESS)
    throw std::runtime_error(std::string("cannot draw the picture: ") + LOADED(cairo_status_to_string)(status));
}

void use(cairo_t* cr, Colour colour) {
  LOADED(cairo_set_source_rgb)(cr, red(colour) / 255.0, green(colour) / 255.0, blue(colour) / 255.0);
}

void stroke(cairo_t* cr, const Pen& pen) {
  const double unit = std::max(pen.width, 1.0);
  // The lengths on and off, by Dash; a round cap makes a dot of a very short one.
  constexpr std::array<std::array<double, 4>, kDashes> kPatterns{
      {{}, {3, 2.6, 3, 2.6}, {0.01, 2.2, 0.01, 2.2}, {5, 2.4, 0.01, 2.4}, {8, 3, 8, 3}}};
  std::array dashes = kPatterns.at(static_cast<std::size_t>(pen.dash));
  for (double& length : dashes) length *= unit;
  use(cr, pen.colour);
  LOADED(cairo_set_dash)(cr, dashes.data(), pen.dash == Dash::solid ? 0 : 4, 0);
  LOADED(cairo_set_line_width)(cr, pen.width);
  LOADED(cairo_stroke)(cr);
}

void fill(cairo_t* cr, Colour colour, const std::optional<Pen>& edge) {
  use(cr, colour);
  LOADED(cairo_fill_preserve)(cr);
  edge ? stroke(cr, *edge) : LOADED(cairo_new_path)(cr);
}

void trace(cairo_t* cr, std::span<const Point> points) {
  LOADED(cairo_new_path)(cr);
  for (const Point& point : points) LOADED(cairo_line_to)(cr, point.x, point.y);
}

std::vector<Point> corners_of(const Box& box) {
  return {{box.left, box.top}, {box.right(), box.top}, {box.right(), box.bottom()}, {box.left, box.bottom()}};
}

Point size_of(const Layout& layout) {
  int width = 0, height = 0;
  LOADED(pango_layout_get_size)(layout.get(), &width, &height);
  return {1.0 * width / PANGO_SCALE, 1.0 * height / PANGO_SCALE};
}

cairo_status_t append(void* bytes, const unsigned char* data, unsigned length) {
  static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), length);
  return CAIRO_STATUS_SUCCESS;
}

}  // namespace

void check_picture_path(const std::string& path) {
  format_of(path);
  check_writable(path);
}

struct Canvas::Drawing {
  double scale = 1;  ///< pixels a point
  std::shared_ptr<PangoContext> fonts;
  std::vector<Stroke> strokes;
  std::map<std::size_t, std::string> svg_texts;  ///< what takes the place of the strokes that are text

  Layout set(const Label& label, double size) const {
    Layout layout(LOADED(pango_layout_new)(fonts.get()), LOADED(g_object_unref));
    PangoFontDescription* font = LOADED(pango_font_description_from_string)("DejaVu Sans, Sans");
    LOADED(pango_font_description_set_absolute_size)(font, size * PANGO_SCALE);
    LOADED(pango_layout_set_font_description)(layout.get(), font);
    LOADED(pango_font_description_free)(font);
    LOADED(pango_layout_set_markup)(layout.get(), label.markup().c_str(), -1);
    return layout;
  }

  void replay(const Surface& surface, Point corner, double zoom, bool on_white, bool with_text = true) const {
    const std::shared_ptr<cairo_t> context(LOADED(cairo_create)(surface.get()), LOADED(cairo_destroy));
    cairo_t* cr = context.get();
    use(cr, kWhite);
    if (on_white) LOADED(cairo_paint)(cr);
    LOADED(cairo_scale)(cr, zoom, zoom);
    LOADED(cairo_translate)(cr, -corner.x, -corner.y);
    LOADED(cairo_set_line_join)(cr, CAIRO_LINE_JOIN_ROUND);
    LOADED(cairo_set_line_cap)(cr, CAIRO_LINE_CAP_ROUND);
    for (std::size_t at = 0; at < strokes.size(); ++at)
      if (with_text || !svg_texts.contains(at)) strokes[at](cr);
    require(LOADED(cairo_status)(cr));
  }

  Box ink() const {
    const Surface record = own(LOADED(cairo_recording_surface_create)(CAIRO_CONTENT_COLOR_ALPHA, nullptr));
    replay(record, {}, 1, false);
    Box box;
    LOADED(cairo_recording_surface_ink_extents)(record.get(), &box.left, &box.top, &box.width, &box.height);
    return box;
  }

  std::string png(const Page& page) const {
    const auto pixels = [&](double length) { return static_cast<int>(std::lround(length * scale)); };
    const Surface surface =
        own(LOADED(cairo_image_surface_create)(CAIRO_FORMAT_RGB24, pixels(page.size.x), pixels(page.size.y)));
    replay(surface, page.corner, scale * page.zoom, true);
    std::string bytes;
    require(LOADED(cairo_surface_write_to_png_stream)(surface.get(), append, &bytes));
    set_resolution(bytes, scale * kPointsPerInch);
    return bytes;
  }

  std::string vector(const Page& page, Format format) const {
    const bool svg = format == Format::svg;
    const auto create = svg ? LOADED(cairo_svg_surface_create_for_stream) : LOADED(cairo_pdf_surface_create_for_stream);
    std::string bytes;
    const Surface surface = own(create(append, &bytes, page.size.x, page.size.y));
    if (svg) LOADED(cairo_svg_surface_set_document_unit)(surface.get(), CAIRO_SVG_UNIT_PT);
    replay(surface, page.corner, page.zoom, true, !svg);
    LOADED(cairo_surface_finish)(surface.get());
    require(LOADED(cairo_surface_status)(surface.get()));
    if (!svg) return bytes;
    std::string group = fmt::format(
        R"svg(<g font-family="DejaVu Sans, sans-serif" xml:space="preserve" transform="scale({}) translate({} {})">)svg",
        page.zoom, -page.corner.x, -page.corner.y);
    for (const auto& [stroke, text] : svg_texts) group += text;
    return bytes.insert(bytes.rfind("</svg>"), group + "</g>\n");
  }
};

Canvas::Canvas(double dpi) : drawing_(std::make_unique<Drawing>()) {
  drawing_->scale = dpi / kPointsPerInch;
  PangoContext* fonts = LOADED(pango_font_map_create_context)(LOADED(pango_cairo_font_map_get_default)());
  drawing_->fonts = {fonts, LOADED(g_object_unref)};
  // Without hinting, text takes the same room in every format and at every resolution.
  cairo_font_options_t* options = LOADED(cairo_font_options_create)();
  LOADED(cairo_font_options_set_hint_metrics)(options, CAIRO_HINT_METRICS_OFF);
  LOADED(cairo_font_options_set_hint_style)(options, CAIRO_HINT_STYLE_NONE);
  LOADED(cairo_font_options_set_antialias)(options, CAIRO_ANTIALIAS_GRAY);
  LOADED(pango_cairo_context_set_font_options)(fonts, options);
  LOADED(cairo_font_options_destroy)(options);
  LOADED(pango_context_set_round_glyph_positions)(fonts, FALSE);
}

Canvas::~Canvas() = default;

std::size_t Canvas::pixels(double length) const {
  return static_cast<std::size_t>(std::max(1.0, length * drawing_->scale));
}

void Canvas::check_room(const Box& box) const {
  const double width = box.width * drawing_->scale, height = box.height * drawing_->scale;
  if (std::max(width, height) > kMaxSide || width * height > kMaxPixels)
    throw InputError(
        fmt::format("a picture of {:.0f} by {:.0f} pixels is too large; lower --dpi or --size", width, height));
}

Image Canvas::blank(const Box& box) const {
  check_room(box);
  const std::size_t width = pixels(box.width), height = pixels(box.height);
  return {width, height, std::vector<Colour>(width * height, kWhite)};
}

Point Canvas::measure(const Label& label, double size) const { return size_of(drawing_->set(label, size)); }

std::vector<Label> Canvas::wrap(const Label& label, double size, double width) const {
  std::vector<Label> lines;
  for (const Label& word : label.split()) {
    if (lines.empty() || measure(lines.back() + " " + word, size).x > width)
      lines.push_back(word);
    else
      lines.back() = lines.back() + " " + word;
  }
  return lines;
}

Box Canvas::ink() const { return drawing_->ink(); }

void Canvas::dots(std::vector<Point> points, const Pen& pen) {
  drawing_->strokes.emplace_back([spots = std::move(points), pen](cairo_t* cr) {
    constexpr std::size_t kInOnePath = 64;  // Cairo's time grows with the square of a path's crossings
    constexpr double kLength = 0.01;        // some viewers leave out a line of no length
    for (std::size_t at = 0; at < spots.size(); ++at) {
      LOADED(cairo_move_to)(cr, spots[at].x, spots[at].y);
      LOADED(cairo_line_to)(cr, spots[at].x + kLength, spots[at].y);
      if ((at + 1) % kInOnePath == 0 || at + 1 == spots.size()) stroke(cr, pen);
    }
  });
}

void Canvas::line(std::vector<Point> points, const Pen& pen) {
  drawing_->strokes.emplace_back([path = std::move(points), pen](cairo_t* cr) {
    trace(cr, path);
    stroke(cr, pen);
  });
}

void Canvas::polygon(std::vector<Point> corners, Colour colour, std::optional<Pen> edge) {
  drawing_->strokes.emplace_back([path = std::move(corners), colour, edge](cairo_t* cr) {
    trace(cr, path);
    LOADED(cairo_close_path)(cr);
    fill(cr, colour, edge);
  });
}

void Canvas::rectangle(const Box& box, Colour colour) { polygon(corners_of(box), colour); }

void Canvas::outline(const Box& box, const Pen& pen) {
  std::vector<Point> corners = corners_of(box);
  corners.push_back(corners.front());
  line(std::move(corners), pen);
}

void Canvas::disc(Point centre, double radius, Colour colour, std::optional<Pen> edge) {
  drawing_->strokes.emplace_back([=](cairo_t* cr) {
    LOADED(cairo_new_path)(cr);
    LOADED(cairo_arc)(cr, centre.x, centre.y, radius, 0, 2 * std::numbers::pi);
    fill(cr, colour, edge);
  });
}

void Canvas::text(Point at, const Label& label, const TextStyle& style) {
  if (label.empty()) return;
  const Layout layout = drawing_->set(label, style.size);
  const Point size = size_of(layout);
  const double baseline = 1.0 * LOADED(pango_layout_get_baseline)(layout.get()) / PANGO_SCALE - style.anchor.y * size.y;
  drawing_->svg_texts[drawing_->strokes.size()] = svg_text(at, baseline, label, style);
  drawing_->strokes.emplace_back([at, style, layout, size](cairo_t* cr) {
    LOADED(cairo_save)(cr);
    LOADED(cairo_translate)(cr, at.x, at.y);
    if (style.upwards) LOADED(cairo_rotate)(cr, -std::numbers::pi / 2);
    LOADED(cairo_translate)(cr, -style.anchor.x * size.x, -style.anchor.y * size.y);
    if (style.halo) {
      LOADED(pango_cairo_layout_path)(cr, layout.get());
      stroke(cr, {kWhite, 2.2});
    }
    use(cr, style.colour);
    LOADED(pango_cairo_show_layout)(cr, layout.get());
    LOADED(cairo_restore)(cr);
    LOADED(cairo_new_path)(cr);
  });
}

void Canvas::image(const Box& box, const Image& image) {
  const int width = static_cast<int>(image.width), height = static_cast<int>(image.height);
  const std::shared_ptr<cairo_surface_t> surface =
      own(LOADED(cairo_image_surface_create)(CAIRO_FORMAT_RGB24, width, height));
  require(LOADED(cairo_surface_status)(surface.get()));
  std::memcpy(LOADED(cairo_image_surface_get_data)(surface.get()), image.pixels.data(),
              image.pixels.size() * sizeof(Colour));
  LOADED(cairo_surface_mark_dirty)(surface.get());
  drawing_->strokes.emplace_back([=](cairo_t* cr) {
    LOADED(cairo_save)(cr);
    trace(cr, corners_of(box));
    LOADED(cairo_translate)(cr, box.left, box.top);
    LOADED(cairo_scale)(cr, box.width / width, box.height / height);
    LOADED(cairo_set_source_surface)(cr, surface.get(), 0, 0);
    LOADED(cairo_pattern_set_filter)(LOADED(cairo_get_source)(cr), CAIRO_FILTER_NEAREST);
    LOADED(cairo_pattern_set_extend)(LOADED(cairo_get_source)(cr), CAIRO_EXTEND_PAD);
    LOADED(cairo_fill)(cr);
    LOADED(cairo_restore)(cr);
  });
}

void Canvas::clip(std::optional<Box> box) {
  drawing_->strokes.emplace_back([box](cairo_t* cr) {
    LOADED(cairo_reset_clip)(cr);
    if (!box) return;
    trace(cr, corners_of(*box));
    LOADED(cairo_clip)(cr);
  });
}

void Canvas::save(const std::string& path, std::optional<Point> page) const {
  const Format format = format_of(path);
  const Box drawn = ink();
  const Point size = page.value_or(Point{drawn.width + 2 * kMargin, drawn.height + 2 * kMargin});
  const double zoom =
      std::min({1.0, (size.x - 2 * kPageMargin) / drawn.width, (size.y - 2 * kPageMargin) / drawn.height});
  const Page sheet{size, {drawn.centre().x - size.x / zoom / 2, drawn.centre().y - size.y / zoom / 2}, zoom};
  if (format == Format::png) check_room({0, 0, size.x, size.y});
  OutputFile file(path);
  file.write(format == Format::png ? drawing_->png(sheet) : drawing_->vector(sheet, format));
  file.commit();
}

}  // namespace regimap::plot
