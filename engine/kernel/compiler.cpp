#include "engine/kernel/compiler.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <iterator>
#include <sstream>
#include <thread>

extern char** environ;

namespace regimap {
namespace {

namespace fs = std::filesystem;

/// These follow the user's own flags and so override them. Some compilers default to fast mathematics, and most would
/// fuse products with sums as they saw fit. Start files are left out since those of fast mathematics change the
/// processor's handling of subnormal numbers for the whole program.
constexpr const char* kFlags =
    "-std=c++17 -O2 -fno-fast-math -fno-unsafe-math-optimizations -fno-associative-math -fno-reciprocal-math "
    "-fno-finite-math-only -fsigned-zeros -ffp-contract=off -fno-math-errno -fno-trapping-math "
    "-fno-tree-vectorize -fno-tree-slp-vectorize -fno-exceptions -fno-stack-protector -shared -fPIC -nostdlib -w -pipe";

/// No kernel that is worth compiling takes a tenth of this, even on a busy machine.
constexpr std::chrono::minutes kPatience{5};
constexpr std::chrono::milliseconds kPollInterval{2};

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

/// Processes that all end when it does, however this program ends. A compiler starts programs of its own, so killing
/// it would not be enough; and a killed program runs no destructor. The group's leader therefore waits for the end of a
/// pipe that only this program holds open, and then kills the group.
class ProcessGroup {
 public:
  explicit ProcessGroup(fs::path log) : log_(std::move(log)) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throw NoKernel(fmt::format("no pipe can be opened: {}", std::strerror(errno)));
    lifeline_ = ends[1];
    const int error = spawn({"/bin/sh", "-c", "read line; kill -s KILL 0"}, ends[0], leader_);
    close(ends[0]);
    if (error == 0) return;
    close(lifeline_);
    throw NoKernel(fmt::format("/bin/sh could not be started: {}", std::strerror(error)));
  }
  ProcessGroup(const ProcessGroup&) = delete;
  ProcessGroup& operator=(const ProcessGroup&) = delete;
  ~ProcessGroup() {
    kill(-leader_, SIGKILL);
    close(lifeline_);
    for (const pid_t child : {leader_, member_})
      while (child > 0 && waitpid(child, nullptr, 0) < 0 && errno == EINTR) continue;
  }

  void start(const std::vector<std::string>& words) {
    if (const int error = spawn(words, -1, member_); error != 0)
      throw NoKernel(fmt::format("{} could not be started: {}", words[0], std::strerror(error)));
  }

  /// Whether what was started has ended. `status` is left alone if a host program has taken it.
  bool ended(int& status) {
    if (waitpid(member_, &status, WNOHANG) == 0) return false;
    member_ = 0;
    return true;
  }

 private:
  /// Returns an errno. Without an `input`, the process reads nothing.
  int spawn(std::vector<std::string> words, int input, pid_t& child) const {
    std::vector<char*> arguments;
    arguments.reserve(words.size() + 1);
    for (std::string& word : words) arguments.push_back(word.data());
    arguments.push_back(nullptr);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    input >= 0 ? posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO)
               : posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log_.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    posix_spawnattr_setpgroup(&attributes, leader_);
    pid_t started = 0;
    const int error = posix_spawn(&started, arguments[0], &actions, &attributes, arguments.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (error == 0) child = started;
    return error;
  }

  fs::path log_;
  int lifeline_ = -1;
  pid_t leader_ = 0, member_ = 0;
};

}  // namespace

Compiler::Compiler(const std::vector<std::string>& target) {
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
  const std::size_t own_words = command_.size();
  std::istringstream flags(kFlags);
  command_.insert(command_.end(), std::istream_iterator<std::string>(flags), {});
  command_.insert(command_.end(), target.begin(), target.end());
  for (std::size_t k = own_words; k < command_.size(); ++k) identity_ += command_[k] + ' ';
}

bool Compiler::build(const fs::path& source, const fs::path& library, const std::atomic<bool>* cancel) const {
  std::vector<std::string> words = command_;
  words.insert(words.end(), {"-o", library.string(), source.string()});
  const fs::path log = fs::path(source).replace_extension("log");
  ProcessGroup group(log);
  group.start(words);
  int status = 0;
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  for (; !group.ended(status); std::this_thread::sleep_for(kPollInterval)) {
    if (cancel != nullptr && *cancel) return false;
    if (std::chrono::steady_clock::now() > deadline)
      throw NoKernel(fmt::format("{} took more than {} minutes", command_[0], kPatience.count()));
  }
  std::error_code ignored;
  if (status != 0 || !fs::exists(library, ignored))
    throw NoKernel(fmt::format("{} failed: {}", command_[0], first_complaint(log)));
  return true;
}

}  // namespace regimap
