#include "tests/support/program.hpp"

#include <fmt/core.h>
#include <sys/wait.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace regimap::test {

std::filesystem::path source_dir() { return REGIMAP_SOURCE_DIR; }
std::filesystem::path program_path() { return REGIMAP_BINARY_DIR "/regimap"; }

std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

Scratch::Scratch() {
  std::string pattern = std::filesystem::temp_directory_path() / "regimap-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot create " + pattern);
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path Scratch::write(const std::string& name, std::string_view text) const {
  std::ofstream(path_ / name, std::ios::binary) << text;
  return path_ / name;
}

Finished Scratch::shell(const std::string& line) const {
  const std::string command = fmt::format("cd '{}' && PATH='{}':$PATH && ({}\n) >.stdout 2>.stderr </dev/null",
                                          path_.string(), REGIMAP_BINARY_DIR, line);
  const int status = std::system(command.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file(path_ / ".stdout"), read_file(path_ / ".stderr")};
}

}  // namespace regimap::test
