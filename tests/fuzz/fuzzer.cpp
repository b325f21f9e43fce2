// libFuzzer's entry. REGIMAP_FUZZ chooses the reader: formula, model, sweep, table, xppaut or sbml.
#include <spdlog/spdlog.h>

#include <cstdint>
#include <cstdlib>
#include <map>

#include "tests/input/properties.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace regimap::test;
  static const auto reader = [] {
    spdlog::set_level(spdlog::level::off);
    const std::map<std::string_view, bool (*)(std::string_view)> readers{{"formula", try_formula}, {"model", try_model},
                                                                         {"sweep", try_sweep},     {"table", try_table},
                                                                         {"xppaut", try_xppaut},   {"sbml", try_sbml}};
    const char* const name = std::getenv("REGIMAP_FUZZ");
    return readers.at(name != nullptr ? name : "model");
  }();
  reader({reinterpret_cast<const char*>(data), size});
  return 0;
}
