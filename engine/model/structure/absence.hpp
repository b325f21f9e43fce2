// Which species can stay absent together, from the signs that their rates and resets can then have.
#pragma once

#include <map>
#include <shared_mutex>

#include "engine/formula/tape.hpp"
#include "engine/model/model.hpp"
#include "engine/states.hpp"

namespace regimap {

class AbsenceReader {
 public:
  struct Answer {
    std::vector<States> vanishing_sets;  ///< as in CellStructure
    States drained;                      ///< species that only their floor keeps from falling below zero
  };

  /// `factors` are the species whose rates are known to be multiples of themselves.
  AbsenceReader(const Model& model, const States& factors);

  const Answer& of(std::span<const double> cell) const;

 private:
  /// The largest part of `absent` whose joint absence is invariant.
  States lasting(std::span<const double> cell, States absent) const;

  /// What could bring one species back.
  struct Sources {
    Tape tape;  ///< its rate in each mode, then the condition and the value of each reset
    std::size_t rates = 0;
    States reads;
  };
  /// A set of the signs -, 0 and +.
  using Signs = std::uint8_t;
  struct Value {
    Signs signs = 0;
    bool known = false;
    double number = 0;
  };

  static Value operate(Op op, const Value& a, const Value& b, const Value& c);
  std::span<const Value> evaluate(const Tape& tape, std::span<const double> cell, const States& absent) const;
  Signs change(std::size_t species, std::span<const double> cell, const States& absent) const;
  Answer work_out(std::span<const double> cell) const;

  std::size_t parameters_;
  States species_;
  std::vector<Sources> sources_;  ///< per state
  /// Every source. Cells on which its steps have the same signs, with all species absent, share an answer.
  Tape all_;
  Answer fixed_;  ///< the answer for every cell, if no source reads a parameter
  bool varies_ = false;
  mutable std::map<std::vector<Signs>, Answer> answers_;
  mutable std::shared_mutex mutex_;
};

}  // namespace regimap
