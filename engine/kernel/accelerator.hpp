// Gives compiled code to the programs and tapes that a long run keeps interpreting.
//
// Both forms give the same bits, so when the change comes, or whether it does, has no effect on any result.
#pragma once

#include <optional>

#include "engine/formula/tape.hpp"
#include "engine/kernel/cache.hpp"
#include "engine/kernel/instruction_set.hpp"
#include "engine/kernel/program.hpp"

namespace regimap {

enum class Compiling : std::uint8_t { when_worthwhile, never, always };

/// What REGIMAP_COMPILE asks for. Throws InputError if that is none of auto, never and always.
Compiling compiling_wanted();

/// One for each job, shared by its threads.
class Accelerator {
 public:
  Accelerator(const InstructionSet& target, Compiling policy) : target_(target), policy_(policy) {}

  /// While it lives, the tapes and programs that this thread interprets count towards the job. The thread that finds
  /// one worth compiling waits for the compiler, unless `*cancel` becomes true; other threads go on.
  class Scope : public TapeListener {
   public:
    Scope(Accelerator& accelerator, const std::atomic<bool>* cancel);
    ~Scope() override;

    void busy(const Tape& tape) override;
    /// Tells the innermost scope of this thread, if there is one.
    static void interpreted(const Program& program, std::int64_t runs);

   private:
    Accelerator& accelerator_;
    const std::atomic<bool>* cancel_;
    Scope* outer_scope_;
  };

 private:
  template <class Function, class Source, class Test>
  void consider(const NativeSlot<Function>& slot, std::size_t size, const std::atomic<bool>* cancel,
                const Source& source, const Test& test);
  const KernelCache* cache();
  void give_up(const std::string& why);

  const InstructionSet& target_;
  Compiling policy_;
  std::atomic<std::int64_t> work_ = 0;  ///< operations interpreted so far
  std::atomic<bool> given_up_ = false;
  std::once_flag opened_, announced_;
  std::optional<KernelCache> cache_;
  std::string no_compiler_;  ///< why there is no cache
};

}  // namespace regimap
