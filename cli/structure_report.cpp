#include "cli/structure_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/formula/printer.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/moving_frame.hpp"
#include "engine/model/reader.hpp"
#include "engine/model/structure/digits.hpp"
#include "engine/model/structure/structure.hpp"
#include "engine/model/surfaces.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/reports/json.hpp"

namespace regimap::cli {
namespace {

using Lines = std::vector<std::string>;

/// What may differ between cells other than by degree.
auto kind_of(const CellStructure& found) {
  const auto angles =
      std::count_if(found.periods.begin(), found.periods.end(), [](double period) { return period > 0; });
  return std::tuple(found.sums.size(), angles, found.forcing.lasting, found.forcing.fades, found.vanishing_sets);
}

Lines quoted(Lines words) {
  for (std::string& word : words) word = json::string(word);
  return words;
}

class Reporter {
 public:
  Reporter(const Model& model, std::span<const double> cell) : model_(model), cell_(cell) {}

  void add(const std::string& heading, Lines lines, const std::string& key, std::string value) {
    report_.sections.emplace_back(heading, std::move(lines));
    members_.emplace_back(key, std::move(value));
  }

  void add_sums(std::span<const ConservedSum> sums) {
    Lines lines, values;
    for (const ConservedSum& sum : sums) {
      std::string text;
      json::Members weights;
      for (std::size_t i = 0; i < sum.weights.size(); ++i) {
        const double weight = sum.weights[i];
        if (weight == 0) continue;
        text += text.empty() ? (weight < 0 ? "-" : "") : weight < 0 ? " - " : " + ";
        text += (std::abs(weight) == 1 ? "" : fmt::format("{:.10g}*", std::abs(weight))) + name(i);
        weights.emplace_back(name(i), json::number(weight));
      }
      const double level =
          std::inner_product(sum.weights.begin(), sum.weights.end(), &cell_[model_.state_input(0)], 0.0);
      lines.push_back(fmt::format("{} = {:.10g}{}", text, level, sum.on_level_only ? "  (at this value only)" : ""));
      values.push_back(json::object({{"weights", json::object(weights)},
                                     {"value", json::number(level)},
                                     {"on_level_only", sum.on_level_only ? "true" : "false"}}));
    }
    add("conserved", lines, "sums", json::array(values));
  }

  void add_vanishing_sets(std::span<const States> sets) {
    Lines lines, alone, values;
    for (const States& set : sets) {
      (set.size() == 1 ? alone : lines).push_back(joined(names(set)) + (set.size() == 1 ? "" : " together"));
      values.push_back(json::array(quoted(names(set))));
    }
    if (!alone.empty()) lines.insert(lines.begin(), joined(alone) + (alone.size() > 1 ? ", each alone" : ""));
    add("can vanish", lines, "vanishing_sets", json::array(values));
  }

  /// For the states whose entry in `numbers` is positive.
  void add_numbers(const std::string& key, std::span<const double> numbers, std::string_view words) {
    Lines lines;
    json::Members values;
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (numbers[i] == 0) continue;
      lines.push_back(fmt::format("{}, {} {:.10g}", name(i), words, numbers[i]));
      values.emplace_back(name(i), json::number(numbers[i]));
    }
    add(key, lines, key, json::object(values));
  }

  void add_forcing(const Forcing& forcing) {
    constexpr std::string_view kLasting[] = {"none", "periodic", "quasiperiodic", "irregular"};
    const std::string_view lasting = kLasting[static_cast<std::size_t>(forcing.lasting)];
    Lines lines;
    if (forcing.period) lines.push_back(fmt::format("periodic, with the period {:.10g}", *forcing.period));
    if (forcing.lasting == Forcing::Lasting::quasiperiodic) lines.emplace_back("periodic inputs with no common period");
    if (forcing.lasting == Forcing::Lasting::irregular) lines.emplace_back("an input that neither repeats nor settles");
    if (forcing.last_switch >= 0) lines.push_back(fmt::format("inputs that end by t = {:.10g}", forcing.last_switch));
    if (forcing.fades) lines.emplace_back("inputs that fade");
    add("forcing", lines, "forcing",
        json::object({{"lasting", json::string(lasting)},
                      {"period", forcing.period ? json::number(*forcing.period) : "null"},
                      {"last_switch", forcing.last_switch >= 0 ? json::number(forcing.last_switch) : "null"},
                      {"fades", forcing.fades ? "true" : "false"}}));
  }

  void add_frame() {
    const std::optional<MovingFrame> frame = MovingFrame::find(model_);
    const std::vector<double> weights =
        frame && frame->exists_in(cell_) ? frame->weights(cell_) : std::vector<double>();
    Lines lines, values;
    for (std::size_t k = 0; frame && k < weights.size(); ++k) {
      const Link& link = frame->links()[k];
      const std::string leader = link.leader < model_.states.size() ? name(link.leader) : "t";
      lines.push_back(fmt::format("{} with {}{}", name(link.follower),
                                  weights[k] == 1 ? "" : fmt::format("{:.10g}*", weights[k]), leader));
      values.push_back(json::object({{"state", json::string(name(link.follower))},
                                     {"with", json::string(leader)},
                                     {"weight", json::number(weights[k])}}));
    }
    add("can drift", lines, "drifts", json::array(values));
  }

  void add_coordinates() {
    Piecewise piecewise = make_piecewise(model_, {.logarithms = true, .assume = true});
    Model closed = model_;
    closed.zeros = piecewise.closed_sources(cell_);
    if (!closed.zeros.empty()) piecewise = make_piecewise(closed, {.logarithms = true, .assume = true});
    double fits = 0;
    Tape({&piecewise.assumed, 1})(cell_.data(), &fits);
    if (fits == 0) piecewise = make_piecewise(model_, {.logarithms = true});
    add_numbers("shares", piecewise.capacities, "between 0 and");
    States logarithms;
    for (std::size_t i = 0; i < piecewise.state_count; ++i)
      if (piecewise.logarithmic[i]) logarithms.insert(i);
    add("logarithms", logarithms.empty() ? Lines{} : Lines{joined(names(logarithms))}, "logarithms",
        json::array(quoted(names(logarithms))));
  }

  void add_forms() {
    const Piecewise piecewise = with_surfaces(model_);
    std::vector<Expr> changed;
    for (const Mode& mode : model_.modes)
      for (const Expr rate : rewrite(mode.rates, *piecewise.graph, [](Expr, auto) { return Expr{}; }))
        keep_digits(piecewise, rate, &changed);
    Lines forms;
    for (const Expr form : changed) {
      const auto holds_it = [&](Expr other) {
        const std::vector<Expr> parts = reachable({&other, 1});
        return other != form && std::find(parts.begin(), parts.end(), form) != parts.end();
      };
      const std::string text = to_text(form, input_names(model_));
      if (std::find(forms.begin(), forms.end(), text) == forms.end() &&
          std::none_of(changed.begin(), changed.end(), holds_it))
        forms.push_back(text);
    }
    add("rearranged", forms, "rearranged", json::array(quoted(forms)));
  }

  StructureReport finish() {
    report_.json = json::object(members_, 2);
    return std::move(report_);
  }

 private:
  const std::string& name(std::size_t state) const { return model_.states[state].name; }
  Lines names(const States& states) const {
    Lines result;
    for (const std::size_t state : states) result.push_back(name(state));
    return result;
  }

  const Model& model_;
  std::span<const double> cell_;
  StructureReport report_;
  json::Members members_;
};

}  // namespace

StructureReport report_structure(const Model& model, std::span<const double> cells) {
  const Structure structure(model);
  const std::size_t size = model.cell_size();
  const CellStructure found = structure.of(cells.first(size));
  bool varies = false;
  for (std::size_t at = size; at < cells.size() && !varies; at += size)
    varies = kind_of(structure.of(cells.subspan(at, size))) != kind_of(found);

  Reporter reporter(model, cells.first(size));
  reporter.add("structure", varies ? Lines{"differs between cells; this is the first one's"} : Lines{}, "varies",
               varies ? "true" : "false");
  reporter.add_sums(found.sums);
  reporter.add_vanishing_sets(found.vanishing_sets);
  reporter.add_numbers("angles", found.periods, "with the period");
  reporter.add_forcing(found.forcing);
  reporter.add_frame();
  reporter.add_coordinates();
  reporter.add_forms();
  return reporter.finish();
}

}  // namespace regimap::cli
