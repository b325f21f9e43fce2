#include "sweeps/reports/wording.hpp"

#include <algorithm>

#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

bool is_capital(char letter) { return letter >= 'A' && letter <= 'Z'; }

/// "Mean prey" from "mean" and "Prey"; an abbreviation keeps its capitals.
std::string qualified(std::string qualifier, std::string noun) {
  if (noun.size() > 1 && is_capital(noun[0]) && noun[1] >= 'a' && noun[1] <= 'z') {
    noun[0] = static_cast<char>(noun[0] - 'A' + 'a');
    qualifier[0] = static_cast<char>(qualifier[0] - 'a' + 'A');
  }
  return qualifier + " " + noun;
}

std::string with_spaces(std::string_view name) {
  std::string text(name);
  std::replace(text.begin(), text.end(), '_', ' ');
  return text;
}

/// The condition as it was typed: the graph has lost the names of definitions.
std::string preserve_text(const SweepSource& source) {
  const Entry sweep = parse_document(source.text, source.file),
              model = parse_document(source.model_text, source.model_file);
  const Entry* run = Section::find_key(sweep, "run");
  const Entry* entry = run != nullptr ? Section::find_key(*run, "preserve") : nullptr;
  if (entry == nullptr) entry = Section::find_key(model, "preserve");
  return entry != nullptr ? plain_spelling(entry->text) : "";
}

std::string typeset(std::string_view formula) {
  std::string text;
  while (!formula.empty()) {
    const std::size_t length = std::isdigit(static_cast<unsigned char>(formula[0])) != 0 ? 0 : name_length(formula);
    const bool in_number = !text.empty() && std::isdigit(static_cast<unsigned char>(text.back())) != 0;
    const bool or_equal = formula.starts_with("<=") || formula.starts_with(">=");
    if (length > 0 && !in_number) {
      text += "$" + std::string(formula.substr(0, length)) + "$";
    } else {
      text += or_equal ? (formula[0] == '<' ? "≤" : "≥") : formula[0] == '*' ? "·" : formula.substr(0, 1);
    }
    formula.remove_prefix(length > 0 && !in_number ? length : or_equal ? 2 : 1);
  }
  return text;
}

}  // namespace

std::string Wording::name(const std::string& name) const {
  const auto own = labels.find(name);
  return own != labels.end() ? own->second : "$" + name + "$";
}

std::string Wording::field(const std::string& name) const {
  if (labels.contains(name)) return labels.at(name);
  constexpr auto kQualifiers = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"final_", "final"},
      {"min_", "min"},
      {"max_", "max"},
      {"mean_", "mean"},
      {"extinct_", "extinct"},
      {"start_", "initial"},
      {"growth_", "growth rate of"},
      {"rate_", "mean rate of"},
      {"peaks_", "peaks of"},
  });
  for (const auto& [prefix, qualifier] : kQualifiers)
    if (name.starts_with(prefix) && name.size() > prefix.size())
      return qualified(std::string(qualifier), this->name(name.substr(prefix.size())));
  if (name.starts_with("fraction_")) return "fraction: " + label(name.substr(name.find('_') + 1));
  // A short stem, as in t_end, is a symbol with a subscript.
  const std::size_t stem = name.find_first_of("_0123456789");
  return name.find('_') == std::string::npos || stem == 1 ? this->name(name) : with_spaces(name);
}

std::string Wording::label(std::string_view label) const {
  if (const auto own = labels.find(std::string(label)); own != labels.end()) return own->second;
  return label == "pseudo_equilibrium" ? "pseudo-equilibrium" : with_spaces(label);
}

std::optional<std::pair<std::size_t, std::size_t>> find_marked_name(std::string_view text) {
  for (std::size_t open = text.find('$'); open != std::string_view::npos; open = text.find('$', open + 1)) {
    const std::size_t close = text.find('$', open + 1);
    if (close != std::string_view::npos && is_name(text.substr(open + 1, close - open - 1)))
      return std::pair(open, close + 1 - open);
  }
  return {};
}

std::string without_marks(std::string_view text) {
  std::string plain;
  for (auto mark = find_marked_name(text); mark; mark = find_marked_name(text)) {
    plain.append(text.substr(0, mark->first)).append(text.substr(mark->first + 1, mark->second - 2));
    text.remove_prefix(mark->first + mark->second);
  }
  return plain.append(text);
}

std::string meaning_of(Outcome outcome, const Sweep& sweep, const Wording& wording) {
  if (!sweep.model.preserve) {
    const bool species = std::ranges::any_of(sweep.model.states, [](const State& state) { return state.species; });
    return species ? "at rest at an ordinary equilibrium, with no species lost" : "at rest at an ordinary equilibrium";
  }
  if (outcome == Outcome::recovered) return "that fails for a time, then holds for ever";
  const std::string condition = typeset(preserve_text(sweep.source));
  const auto words = wording.labels.find("preservation");
  return (words != wording.labels.end() ? words->second + " (" + condition + ")" : condition) + " at all times";
}

}  // namespace regimap
