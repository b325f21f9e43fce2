// The options that every command which draws has.
#pragma once

#include "cli/command.hpp"
#include "cli/plot/figure.hpp"

namespace regimap::cli {

struct FigureRequest {
  std::optional<std::string> title, caption, labels_file;
  std::string legend = "right", size, page;
  std::vector<std::string> labels;
  double dpi = plot::kDefaultDpi;

  void declare(Arguments& arguments);
  /// Throws InputError for a faulty option. `options` come with the usual title and labels, which it overrides.
  void apply(plot::FigureOptions& options) const;
};

/// The numbers on either side of `separator`. `option` and `form`, which says what is expected, are for the message.
std::pair<double, double> two_numbers(const std::string& text, char separator, std::string_view option,
                                      std::string_view form);

}  // namespace regimap::cli
