// A logistic stock that is fished only while it is above a limit. Prints where it settles for each fishing effort:
// at K (1 - effort/r) while that is above the limit, and otherwise on the limit itself.
#include <iostream>
#include <regimap/regimap.hpp>

constexpr const char* kModel = R"model(
species = ["stock"]

[parameters]
r = 1
K = 10
limit = 4
effort = 0

[states]
stock = "K"

[equations]
stock = "r*stock*(1 - stock/K) - if(stock > limit, effort*stock, 0)"
)model";

int main() {
  try {
    regimap::log_only_warnings();
    const auto fishery = regimap::System::parse(kModel);

    const std::vector<regimap::Values> orbits{{{"effort", 0.25}}, {{"effort", 0.5}}, {{"effort", 0.75}}};
    const std::vector<regimap::Fate> fates = fishery.classify(orbits);
    for (std::size_t at = 0; at < fates.size(); ++at)
      std::cout << "effort " << orbits[at].at("effort") << ": " << fates[at].attractor << " at "
                << fates[at].states[0].mean << '\n';

    for (const regimap::Switch& event : fishery.simulate({{"effort", 1}}, 10).switches)
      std::cout << "effort 1: " << event.kind << " at t = " << event.after.t << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
