// The compiled CVODE peer. Reads rows of two parameters, writes the final state for each, and prints its steps.
#include "bench/peers/cvode.hpp"

#include <fstream>
#include <iostream>
#include <limits>
#include <string>
#include <vector>

#include "bench/peers/kinetics.hpp"

namespace peer {
namespace {

template <class System>
long sweep(double tolerance, double t_end, std::istream& cells, std::ostream& answers) {
  // Errors are judged relative to each state, and Robertson's second is about this small.
  constexpr double kAbsoluteShare = 1e-6;
  Cvode<System> cvode(tolerance, kAbsoluteShare * tolerance);
  for (std::array<double, 2> cell{}; cells.read(reinterpret_cast<char*>(cell.data()), sizeof cell);) {
    auto end = System::kStart;
    try {
      end = cvode.integrate({cell[0], cell[1]}, end, t_end);
    } catch (const std::runtime_error&) {
      // CVODE gives up on a few cells at loose tolerances, which counts as an error of any size.
      end.fill(std::numeric_limits<double>::quiet_NaN());
    }
    answers.write(reinterpret_cast<const char*>(end.data()), sizeof end);
  }
  return cvode.steps();
}

}  // namespace
}  // namespace peer

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() != 5 || (words[0] != "robertson" && words[0] != "oregonator"))
    throw std::runtime_error("usage: peer_cvode robertson|oregonator TOLERANCE T_END CELLS ANSWERS");
  std::ifstream cells(words[3], std::ios::binary);
  std::ofstream answers(words[4], std::ios::binary);
  const auto sweep = words[0] == "robertson" ? peer::sweep<peer::Robertson> : peer::sweep<peer::Oregonator>;
  const long steps = sweep(std::stod(words[1]), std::stod(words[2]), cells, answers);
  std::cout << "{\"steps\": " << steps << "}\n";
  return answers.flush() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
