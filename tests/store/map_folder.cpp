#include "tests/store/map_folder.hpp"

namespace regimap::test {

const std::string kSweep = R"(model = "refuge"
[parameters]
m = "ratio*a*k"
[[axis]]
name = "lambda"
from = 0.1
to = 8
count = 44
[[axis]]
name = "ratio"
from = 0.15
to = 6
count = 38
)";

std::string endless_sweep() {
  return replaced(replaced(kSweep, "44", "100000"), "38", "100000") + "[output]\nfields = ['outcome']\n";
}

MapFolder::MapFolder() { write("map.toml", kSweep); }

std::string MapFolder::expect(int wanted, const std::string& line) const {
  const Finished finished = shell(line);
  INFO(line + "\n" + finished.out + finished.err);
  REQUIRE(finished.status == wanted);
  return finished.out + finished.err;
}

std::vector<std::string> MapFolder::parts(const std::string& extension) const {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(path() / "map.h5.parts"))
    if (entry.path().extension() == extension) names.push_back(entry.path().lexically_relative(path()));
  std::sort(names.begin(), names.end());
  return names;
}

int MapFolder::saved_cells() const {
  const std::string summary = expect(0, "regimap info map.h5"), lead = "map.h5: unfinished, ";
  REQUIRE(summary.substr(0, lead.size()) == lead);
  return std::stoi(summary.substr(lead.size()));
}

bool MapFolder::has_the_map() const {
  static const std::string unbroken = [] {
    const MapFolder folder;
    folder.expect(0, kRun + " --threads 1");
    return folder.read("map.h5");
  }();
  return has("map.h5") && read("map.h5") == unbroken;
}

void MapFolder::take_the_map() const {
  CHECK(has_the_map());
  CHECK_FALSE(has("map.h5.parts"));
  remove(path() / "map.h5");
}

bool contains(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return true;
  UNSCOPED_INFO(text);
  return false;
}

std::string replaced(std::string text, const std::string& part, const std::string& by) {
  return text.replace(text.find(part), part.size(), by);
}

std::string with_faults(const std::string& settings) {
  // The address sanitizer otherwise insists on being loaded first.
  return "env ASAN_OPTIONS=\"$ASAN_OPTIONS:verify_asan_link_order=0\" LD_PRELOAD='" REGIMAP_FAULTS "' " + settings +
         " ";
}

std::string with_signal(int signal, int call, const std::string& file) {
  return with_faults("FAULT_SIGNAL=" + std::to_string(signal) + " FAULT_AT=" + std::to_string(call) +
                     " FAULT_IN=" + file);
}

}  // namespace regimap::test
