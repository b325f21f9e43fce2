// A sheet to draw on, measured in points with y downwards. It is cut to what was drawn when it is saved.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "cli/plot/label.hpp"
#include "sweeps/reports/colour.hpp"

namespace regimap::plot {

inline constexpr double kFontSize = 9, kSmallFont = 8, kDefaultDpi = 300;
/// The least white round the ink on a page of a given size.
inline constexpr double kPageMargin = 2;

struct Point {
  double x = 0, y = 0;
};

struct Box {
  double left = 0, top = 0, width = 0, height = 0;

  double right() const { return left + width; }
  double bottom() const { return top + height; }
  Point centre() const { return {left + width / 2, top + height / 2}; }
  bool contains(Point p) const { return p.x >= left && p.x <= right() && p.y >= top && p.y <= bottom(); }
  bool meets(const Box& other) const {
    return left < other.right() && other.left < right() && top < other.bottom() && other.top < bottom();
  }
};

enum class Dash : std::uint8_t { solid, dashed, dotted, dash_dot, long_dash };
inline constexpr std::size_t kDashes = 5;

struct Pen {
  Colour colour = kInk;
  double width = 1;
  Dash dash = Dash::solid;
};

struct TextStyle {
  /// The spot of the text that lands on the given point: {0, 0} is its top left, {1, 1} its bottom right.
  Point anchor{0, 0.5};
  double size = kFontSize;
  Colour colour = kInk;
  bool upwards = false;  ///< reads from bottom to top
  bool halo = false;     ///< has a white rim, for text over a drawing
};

struct Image {
  std::size_t width = 0, height = 0;
  std::vector<Colour> pixels;  ///< row by row, from the top

  Colour& at(std::size_t column, std::size_t row) { return pixels[row * width + column]; }
};

/// Throws InputError unless `path` ends in .png, .svg or .pdf and can be written.
void check_picture_path(const std::string& path);

class Canvas {
 public:
  explicit Canvas(double dpi = kDefaultDpi);
  ~Canvas();
  Canvas(const Canvas&) = delete;
  Canvas& operator=(const Canvas&) = delete;

  /// How many whole pixels of a PNG lie along `length`.
  std::size_t pixels(double length) const;
  /// Throws InputError if `box` holds too many pixels.
  void check_room(const Box& box) const;
  /// A white image with the pixels of `box`. Viewers of SVG and PDF would blur a coarser one.
  Image blank(const Box& box) const;
  /// The width and height of a text.
  Point measure(const Label& label, double size = kFontSize) const;
  /// A text as lines of at most `width`, unless a single word is wider.
  std::vector<Label> wrap(const Label& label, double size, double width) const;
  /// The bounds of all that has been drawn.
  Box ink() const;

  void line(std::vector<Point> points, const Pen& pen);
  /// A dot as wide as the pen on each point.
  void dots(std::vector<Point> points, const Pen& pen);
  void polygon(std::vector<Point> corners, Colour colour, std::optional<Pen> edge = {});
  void rectangle(const Box& box, Colour colour);
  void outline(const Box& box, const Pen& pen);
  void disc(Point centre, double radius, Colour colour, std::optional<Pen> edge = {});
  void text(Point at, const Label& label, const TextStyle& style = {});
  void image(const Box& box, const Image& image);
  /// Confines what is drawn next to `box`, or with no box frees it.
  void clip(std::optional<Box> box = {});

  /// On a `page` of that size the drawing is centred, and shrunk if it must be.
  void save(const std::string& path, std::optional<Point> page = {}) const;

 private:
  struct Drawing;
  std::unique_ptr<Drawing> drawing_;
};

}  // namespace regimap::plot
