#include "engine/text/latex.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// Commands that mean what their names say.
constexpr std::string_view kWords[] = {
    "alpha",   "beta", "gamma", "delta", "epsilon", "zeta",   "eta",    "theta", "iota",    "kappa",
    "lambda",  "mu",   "nu",    "xi",    "pi",      "rho",    "sigma",  "tau",   "upsilon", "phi",
    "chi",     "psi",  "omega", "Gamma", "Delta",   "Theta",  "Lambda", "Xi",    "Pi",      "Sigma",
    "Upsilon", "Phi",  "Psi",   "Omega", "exp",     "log",    "ln",     "sqrt",  "sin",     "cos",
    "tan",     "sinh", "cosh",  "tanh",  "arcsin",  "arccos", "arctan", "min",   "max"};

constexpr std::pair<std::string_view, std::string_view> kOthers[] = {{"varepsilon", "epsilon"},
                                                                     {"vartheta", "theta"},
                                                                     {"varphi", "phi"},
                                                                     {"varrho", "rho"},
                                                                     {"varkappa", "kappa"},
                                                                     {"ell", "l"},
                                                                     {"cdot", "*"},
                                                                     {"times", "*"},
                                                                     {"ast", "*"},
                                                                     {"div", "/"},
                                                                     {"lt", "<"},
                                                                     {"gt", ">"},
                                                                     {"le", "<="},
                                                                     {"leq", "<="},
                                                                     {"leqslant", "<="},
                                                                     {"ge", ">="},
                                                                     {"geq", ">="},
                                                                     {"geqslant", ">="},
                                                                     {"ne", "!="},
                                                                     {"neq", "!="},
                                                                     {"land", "&&"},
                                                                     {"wedge", "&&"},
                                                                     {"lor", "||"},
                                                                     {"vee", "||"},
                                                                     {"{", "("},
                                                                     {"}", ")"},
                                                                     {"lvert", "abs("},
                                                                     {"rvert", ")"},
                                                                     {"lfloor", "floor("},
                                                                     {"rfloor", ")"},
                                                                     {"lceil", "ceil("},
                                                                     {"rceil", ")"},
                                                                     {"left", ""},
                                                                     {"right", ""},
                                                                     {"big", ""},
                                                                     {"bigl", ""},
                                                                     {"bigr", ""},
                                                                     {"Big", ""},
                                                                     {"Bigl", ""},
                                                                     {"Bigr", ""},
                                                                     {"bigg", ""},
                                                                     {"biggl", ""},
                                                                     {"biggr", ""},
                                                                     {",", ""},
                                                                     {";", ""},
                                                                     {":", ""},
                                                                     {"!", ""},
                                                                     {" ", ""},
                                                                     {"\n", ""},
                                                                     {"quad", ""},
                                                                     {"displaystyle", ""}};

constexpr std::string_view kOthersBehindEscapes[] = {"frac", "tfrac", "text", "textrm", "textit", "tilde", "to",
                                                     "bar",  "begin", "bmod", "nabla",  "neg",    "rm"};

template <class List>
bool is_among(const List& list, std::string_view name) {
  return std::find(std::begin(list), std::end(list), name) != std::end(list);
}

}  // namespace

std::string_view latex_command(std::string_view text) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const auto letters = static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_letter) - text.begin());
  return text.substr(0, std::max<std::size_t>(letters, 1));
}

std::optional<std::string_view> latex_meaning(std::string_view name) {
  if (is_among(kWords, name)) return name;
  for (const auto& [command, meaning] : kOthers)
    if (command == name) return meaning;
  return {};
}

bool hides_behind_escape(std::string_view name) {
  return name.size() > 1 && (latex_meaning(name) || is_among(kOthersBehindEscapes, name));
}

}  // namespace regimap
