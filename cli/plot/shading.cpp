#include "cli/plot/shading.hpp"

#include <fmt/core.h>

namespace regimap::plot {
namespace {

constexpr double kLastCategory = 9;
constexpr double kLeastMark = 0.8;  // points

Colour colour_of(Outcome outcome) { return label_colour(name(outcome), 0); }

bool absent(Outcome outcome) { return outcome == Outcome::skipped || outcome == Outcome::not_run; }

Label share(std::uint64_t cells, std::uint64_t all) {
  const double percent = 100.0 * static_cast<double>(cells) / static_cast<double>(all);
  if (percent < 0.1 || all == 1) return Label::plain(fmt::format("{} cell{}", cells, cells == 1 ? "" : "s"));
  if (percent > 99.9 && cells < all) return Label::plain(">99.9%");
  return Label::plain(fmt::format("{:.{}f}%", percent, cells < all && (percent < 9.95 || percent > 99) ? 1 : 0));
}

const Bin& bin_under(const Raster& raster, const Image& image, std::size_t column, std::size_t row) {
  return raster.at((2 * column + 1) * raster.width / (2 * image.width),
                   raster.height - 1 - (2 * row + 1) * raster.height / (2 * image.height));
}

}  // namespace

bool suits_log(std::span<const Raster> rasters) {
  Census all;
  for (const Raster& raster : rasters) all.add(raster.census);
  if (!(all.extent.low > 0 && all.extent.high > 30 * all.extent.low)) return false;
  std::size_t low = 0, high = 0;
  for (const Raster& raster : rasters)
    for (const Bin& bin : raster.bins)
      if (std::isfinite(bin.value)) ++(bin.value < 0.1 * all.extent.high ? low : high);
  return low > 4 * high;
}

Shading::Shading(const MapField& field, std::span<const Raster> rasters, const PlotOptions& options)
    : field_(field.field), worded_(field.worded), wording_(options.wording), only_(options.only) {
  for (const Raster& raster : rasters) {
    census_.add(raster.census);
    for (const Bin& bin : raster.bins) gaps_ |= std::isnan(bin.value) && !absent(bin.outcome) && !bin.doubtful();
  }
  Extent extent = census_.extent;
  const bool few = census_.only_codes && extent.high <= kLastCategory;
  categorical_ = !field_.labels.empty() || (few && !options.range && !options.log);
  const double reach = std::max(-extent.low, extent.high);
  const bool signed_values = std::min(-extent.low, extent.high) > 0.01 * std::abs(reach) && options.log != true;
  if (options.range ? options.range->low == -options.range->high : signed_values) {
    ramp_ = diverging_colour;
    extent = {-reach, reach, reach};
  }
  scale_ = options.value_scale(extent, {}, 0, suits_log(rasters));
}

std::string Shading::category(std::size_t code) const {
  if (field_.name.starts_with("extinct_") && code < 2) return code == 0 ? "no" : "yes";
  return code < field_.labels.size() ? field_.labels[code] : std::to_string(code);
}

Colour Shading::category_colour(std::size_t code) const {
  const Colour colour = label_colour(worded_ ? "" : category(code), code);
  // Pale grey is for skipped cells, which other fields show beside their own categories.
  return colour == kPale && !is_field(field_, "outcome") ? 0xF3EEDD : colour;
}

Colour Shading::colour(const Bin& bin) const {
  if (std::isnan(bin.value)) return absent(bin.outcome) ? colour_of(bin.outcome) : kNoValue;
  if (!categorical_) return ramp_(scale_.place(bin.value));
  if (bin.counts[1] > 0 && !(explains() && bin.doubtful()))
    return blend(category_colour(static_cast<std::uint8_t>(bin.codes[0])),
                 category_colour(static_cast<std::uint8_t>(bin.codes[1])),
                 1.0 * bin.counts[1] / (bin.counts[0] + bin.counts[1]));
  return bin.value >= 0 && bin.value < kCountedCodes ? category_colour(static_cast<std::size_t>(bin.value)) : kNoValue;
}

void Shading::paint(Canvas& canvas, const Box& box, const Raster& raster) const {
  Image image = canvas.blank(box);
  const Bin* last = nullptr;
  Colour shade = kWhite;
  for (std::size_t row = 0; row < image.height; ++row) {
    for (std::size_t column = 0; column < image.width; ++column) {
      const Bin& bin = bin_under(raster, image, column, row);
      if (last == nullptr || bin.value != last->value || bin.counts[1] + last->counts[1] > 0) shade = colour(bin);
      image.at(column, row) = shade;
      last = &bin;
    }
  }
  mark_doubts(image, raster, std::max<std::size_t>(2, canvas.pixels(kLeastMark)));
  canvas.image(box, image);
}

void Shading::mark_doubts(Image& image, const Raster& raster, std::size_t least) const {
  const auto doubts = std::count_if(raster.bins.begin(), raster.bins.end(), [](const Bin& b) { return b.doubtful(); });
  // Enlarging many marks would bury the map under them.
  const bool few = static_cast<std::size_t>(doubts) * 100 <= raster.bins.size();
  const auto growth = [&](std::size_t pixels, std::size_t bins) {
    return few && pixels / bins < least ? (least - pixels / bins + 1) / 2 : 0;
  };
  const std::size_t wider = growth(image.width, raster.width), taller = growth(image.height, raster.height);
  const auto doubtful = [&](std::size_t column, std::size_t row) {
    return column >= image.width || row >= image.height || bin_under(raster, image, column, row).doubtful();
  };
  for (std::size_t row = 0; doubts > 0 && row < image.height; ++row) {
    for (std::size_t column = 0; column < image.width; ++column) {
      const Bin& bin = bin_under(raster, image, column, row);
      if (!bin.doubtful()) continue;
      const Colour mark = explains() ? colour(bin) : colour_of(bin.undecided ? Outcome::undecided : Outcome::failed);
      // Where such cells have values, as `steps` does, a rim and stripes leave those to be read.
      const std::size_t rim = (least + 1) / 2;
      const bool inner = doubtful(column - rim, row) && doubtful(column + rim, row) && doubtful(column, row - rim) &&
                         doubtful(column, row + rim);
      if (!is_field(field_, "outcome") && !std::isnan(bin.value) && inner && (column + row) % (6 * least) >= rim)
        continue;
      for (std::size_t y = row - std::min(row, taller); y <= std::min(row + taller, image.height - 1); ++y)
        for (std::size_t x = column - std::min(column, wider); x <= std::min(column + wider, image.width - 1); ++x)
          if (image.at(x, y) != kBlack) image.at(x, y) = mark;
    }
  }
}

void Shading::explain(Legend& legend) const {
  const auto entry = [&](const std::string& words, Colour colour, std::uint64_t cells) {
    if (cells > 0) legend.add({.label = Label::marked(words), .patch = colour, .aside = share(cells, census_.cells)});
  };
  const auto last = {Outcome::undecided, Outcome::failed, Outcome::skipped, Outcome::not_run};
  for (std::size_t code = 0; categorical_ && code < kCountedCodes; ++code) {
    const bool later =
        is_field(field_, "outcome") && std::find(last.begin(), last.end(), static_cast<Outcome>(code)) != last.end();
    if (!later && !(worded_ && code == 0))
      entry(worded_ ? category(code) : wording_.label(category(code)), category_colour(code), census_.codes.at(code));
  }
  if (worded_) entry(category(0), category_colour(0), census_.codes[0]);
  std::string gap = field_.usual_name() == "threshold" ? "none found" : worded_ ? "not known" : "no value";
  if (!only_.empty()) gap = "not";
  for (const Outcome& outcome : only_)
    gap.append(&outcome == only_.data() ? " " : " or ").append(wording_.label(name(outcome)));
  if (gaps_) legend.add({Label::marked(gap), kNoValue});
  for (const Outcome outcome : last)
    if (outcome == Outcome::not_run || !explains())
      entry(wording_.label(name(outcome)), colour_of(outcome), census_.count(outcome));
}

void Shading::draw_bar(Canvas& canvas, const Box& box, const Label& title) const {
  Scale scale = scale_;
  scale.title = title;
  draw_colour_bar(canvas, box, scale, ramp_,
                  {scale.place(census_.extent.low) < -1e-9, scale.place(census_.extent.high) > 1 + 1e-9});
}

}  // namespace regimap::plot
