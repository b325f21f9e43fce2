// The model file that an importer is writing.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "engine/model/import/text.hpp"
#include "engine/model/model.hpp"

namespace regimap::foreign {

/// One line of a table.
struct Item {
  std::string key;
  Text value;
  int line = 0;  ///< where the source has it
  std::string remark = {};
};

struct DraftTransition {
  std::string name;
  Text when;
  std::vector<Item> resets;
  int line = 0;
  bool at_start = true;
};

struct Draft {
  std::string file;  ///< the source
  std::string title;
  std::vector<std::string> notes;  ///< comments for the head of the file
  std::vector<std::string> species, angles;
  std::vector<Item> parameters, states, definitions, equations, observables, labels;
  std::vector<DataTable> tables;  ///< stepwise
  std::vector<DraftTransition> transitions;

  /// Tells the user of something that the import had to decide, now and in the file.
  void warn(int line, const std::string& doubt);

  std::string text() const;
  /// The model that text() states. Throws InputError, naming the line of the source that is to blame.
  Model model() const;
};

/// Hands out names that model files allow and that nothing else has.
class Names {
 public:
  /// `wanted` if it will do, or else something like it.
  std::string claim(std::string_view wanted);
  /// As claim, but no function of the language is hidden.
  std::string claim_function(std::string_view wanted);

 private:
  std::set<std::string> taken_;
};

}  // namespace regimap::foreign
