#include "engine/kernel/accelerator.hpp"

#include <spdlog/spdlog.h>

#include <cstdlib>
#include <utility>

#include "engine/error.hpp"
#include "engine/kernel/agreement.hpp"
#include "engine/kernel/source.hpp"

namespace regimap {
namespace {

// Interpreting an operation takes about 2 ns, finding it in the cache 1 us, and compiling it 200 us.

/// Looking in the cache has paid for itself after this many runs.
constexpr std::int64_t kRunsToLook = 512;
/// A job that has interpreted this many operations, a fifth of a second's worth, is taken to be a long one.
constexpr std::int64_t kLongJob = 100'000'000;
/// In a long job, what has been run this often is taken to be run much more.
constexpr std::int64_t kRunsToCompile = 8192;
/// Larger code no longer fits the processor's caches, so it is hardly faster, and the compiler's time grows steeply.
constexpr std::size_t kLargestCompiled = 16000;

thread_local Accelerator::Scope* innermost = nullptr;

}  // namespace

Compiling compiling_wanted() {
  const char* const setting = std::getenv("REGIMAP_COMPILE");
  const std::string_view word = setting != nullptr && *setting != 0 ? setting : "auto";
  if (word == "auto") return Compiling::when_worthwhile;
  if (word == "never") return Compiling::never;
  if (word == "always") return Compiling::always;
  throw InputError(fmt::format("REGIMAP_COMPILE is '{}'; it must be auto, never or always", word));
}

const KernelCache* Accelerator::cache() {
  std::call_once(opened_, [&] {
    try {
      cache_.emplace(Compiler(target_.flags));
    } catch (const NoKernel& error) {
      no_compiler_ = error.what();
    }
  });
  return cache_ ? &*cache_ : nullptr;
}

void Accelerator::give_up(const std::string& why) {
  static std::atomic<bool> warned = false;
  given_up_ = true;
  if (!warned.exchange(true))
    spdlog::warn("{}; going on with the interpreter, which is slower but gives the same results", why);
}

template <class Function, class Source, class Test>
void Accelerator::consider(const NativeSlot<Function>& slot, std::size_t size, const std::atomic<bool>* cancel,
                           const Source& source, const Test& test) {
  using Slot = NativeSlot<Function>;
  const typename Slot::Progress progress = slot.progress();
  if (policy_ == Compiling::never || given_up_ || size > kLargestCompiled) {
    slot.move_on(progress, Slot::kSettled);
    return;
  }
  const std::int64_t runs = slot.count(0);
  const bool compiles = policy_ == Compiling::always || (runs >= kRunsToCompile && work_ >= kLongJob);
  const bool looks = progress == Slot::kUntried && runs >= kRunsToLook;
  if (progress == Slot::kSettled || !(compiles || looks)) return;
  if (!slot.move_on(progress, compiles ? Slot::kSettled : Slot::kNotCached)) return;
  try {
    if (cache() == nullptr) return compiles ? give_up(no_compiler_) : void();
    const std::string text = source();
    void* function = cache_->find(text);
    if (function == nullptr && compiles) {
      std::call_once(announced_,
                     [] { spdlog::info("compiling the model's kernel; later runs will find it in the cache"); });
      function = cache_->build(text, cancel);
    }
    if (function == nullptr) return;
    if (!test(reinterpret_cast<Function>(function)))
      return give_up("the compiler's code does not round as it was told to");
    slot.attach(reinterpret_cast<Function>(function));
  } catch (const NoKernel& error) {
    give_up(error.what());
  }
}

Accelerator::Scope::Scope(Accelerator& accelerator, const std::atomic<bool>* cancel)
    : accelerator_(accelerator), cancel_(cancel), outer_scope_(std::exchange(innermost, this)) {}

Accelerator::Scope::~Scope() { innermost = outer_scope_; }

void Accelerator::Scope::busy(const Tape& tape) {
  const std::size_t size = tape.instructions().size();
  accelerator_.work_ += kRunsBetweenReports * static_cast<std::int64_t>(size);
  accelerator_.consider(
      tape.native, size, cancel_, [&] { return source_of(tape); },
      [&](Tape::Native code) { return agrees(tape, code); });
}

void Accelerator::Scope::interpreted(const Program& program, std::int64_t runs) {
  if (innermost == nullptr || program.native.settled()) return;
  Accelerator& accelerator = innermost->accelerator_;
  const Routines& routines = *accelerator.target_.routines;
  program.native.count(runs);
  accelerator.work_ += runs * static_cast<std::int64_t>(program.size());
  accelerator.consider(
      program.native, program.size(), innermost->cancel_, [&] { return source_of(program, routines); },
      [&](NativeProgram code) { return agrees(program, code, routines); });
}

}  // namespace regimap
