#include "engine/kernel/compiler.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <iterator>
#include <sstream>

extern char** environ;

namespace regimap {
namespace {

namespace fs = std::filesystem;

std::string variable(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// The file that running `program` would start, or nothing.
std::string locate(const std::string& program) {
  const auto runs = [](const std::string& path) {
    std::error_code error;
    return access(path.c_str(), X_OK) == 0 && fs::is_regular_file(path, error);
  };
  if (program.find('/') != std::string::npos) return runs(program) ? program : "";
  std::istringstream folders(variable("PATH"));
  for (std::string folder; std::getline(folders, folder, ':');)
    if (std::string path = fs::path(folder) / program; !folder.empty() && runs(path)) return path;
  return "";
}

std::string first_complaint(const fs::path& log) {
  std::ifstream lines(log);
  std::string first;
  for (std::string line; std::getline(lines, line);) {
    if (line.find("error") != std::string::npos) return line;
    if (first.empty()) first = line;
  }
  return first.empty() ? "it gave no message" : first;
}

}  // namespace

Compiler::Compiler() {
  const std::string chosen = variable(variable("REGIMAP_CXX").empty() ? "CXX" : "REGIMAP_CXX");
  std::istringstream words(chosen);
  command_.assign(std::istream_iterator<std::string>(words), {});
  if (!locate(chosen).empty()) command_ = {chosen};
  for (const char* const name : {"c++", "g++", "clang++"})
    if (command_.empty() && !locate(name).empty()) command_ = {name};
  if (command_.empty()) throw NoKernel("there is no C++ compiler on the path");
  command_[0] = locate(command_[0]);
  if (command_[0].empty()) throw NoKernel(fmt::format("the C++ compiler '{}' was not found", chosen));

  // The program's file stands for its version; asking it would cost every run several milliseconds.
  for (const std::string& word : command_) {
    struct stat file {};
    std::error_code error;
    const std::string path = locate(word);
    if (path.empty() || stat(path.c_str(), &file) != 0) file = {};
    identity_ += fmt::format("{} {} {} {}\n", path.empty() ? word : "", fs::canonical(path, error).string(),
                             file.st_size, file.st_mtime);
  }
}

void Compiler::build(const fs::path& source, const fs::path& library, const std::vector<std::string>& flags) const {
  std::vector<std::string> words = command_;
  words.insert(words.end(), flags.begin(), flags.end());
  words.insert(words.end(), {"-pipe", "-o", library.string(), source.string()});
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  const fs::path log = fs::path(source).replace_extension("log");
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw NoKernel(fmt::format("{} could not be started: {}", command_[0], std::strerror(error)));

  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  std::error_code ignored;
  if (status != 0 || !fs::exists(library, ignored))
    throw NoKernel(fmt::format("{} failed: {}", command_[0], first_complaint(log)));
}

}  // namespace regimap
