// A scratch folder with a small sweep in it, and the file that an unbroken run of that sweep writes.
#pragma once

#include <string>
#include <vector>

#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {

/// 44 x 38 cells in 32 tiles, some of them cut by the edges of the grid.
extern const std::string kSweep;
/// The same with 10^10 cells.
std::string endless_sweep();
inline const std::string kRun = "regimap run map.toml -o map.h5";

class MapFolder : public Scratch {
 public:
  MapFolder();

  /// The exit status of a line that may be killed.
  int status(const std::string& line) const { return shell(line + "; exit $?").status; }
  /// Runs a line that must end with `status`, and returns all that it printed.
  std::string expect(int wanted, const std::string& line) const;
  bool has(const std::string& name) const { return exists(path() / name); }
  std::string read(const std::string& name) const { return read_file(path() / name); }
  /// The files of map.h5.parts with this extension, as paths from this folder.
  std::vector<std::string> parts(const std::string& extension) const;
  /// Cells that `info` reports as saved.
  int saved_cells() const;

  /// True if map.h5 is, byte for byte, what one unbroken run on one thread writes.
  bool has_the_map() const;
  /// Checks that, and that no saved work is left; then removes the map.
  void take_the_map() const;
};

bool contains(const std::string& text, const std::string& part);
std::string replaced(std::string text, const std::string& part, const std::string& by);

/// A prefix for a command: it runs with these settings of faults/faults.cpp.
std::string with_faults(const std::string& settings);
/// Likewise: it gets `signal` at its `call`th change to a file whose name contains `file`.
std::string with_signal(int signal, int call, const std::string& file = ".h5");

}  // namespace regimap::test
