#include "engine/kernel/kernel.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iterator>
#include <sstream>

#include "engine/kernel/source.hpp"

namespace regimap {
namespace {

struct InstructionSet {
  std::string_view name;
  int width;
  std::vector<std::string> flags;
};

/// Named features instead of -march=native: they are the cache's key, and CPUs that share them share every bit.
InstructionSet widest_instruction_set() {
  const char* const setting = std::getenv("REGIMAP_SIMD");
  const std::string_view limit = setting != nullptr && *setting != 0 ? setting : "avx512";
  if (limit != "avx512" && limit != "avx2" && limit != "sse2")
    throw InputError(fmt::format("REGIMAP_SIMD is '{}'; it must be avx512, avx2 or sse2", limit));
#ifdef __x86_64__
  if (limit == "avx512" && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    return {"AVX-512", 8, {"-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma"}};
  if (limit != "sse2" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return {"AVX2", 4, {"-mavx2", "-mfma"}};
  return {"SSE2", 2, {"-msse2"}};
#else
  return {"128 bits", 2, {}};
#endif
}

/// A step costs about the square of the order and covers tolerance^(1/order), which is best near -ln(tolerance)/2; the
/// fixed cost of a step moves that up.
int order_for(double tolerance) {
  return std::clamp(static_cast<int>(std::lround(4 - std::log(tolerance) / 2)), 10, 20);
}

/// As many vectors as hide the latency of a step, while a block stays in the first-level cache.
int vectors_for(int rows, int width) {
  constexpr int kCacheBytes = 28 * 1024;
  return std::clamp(kCacheBytes / (rows * width * static_cast<int>(sizeof(double))), 2, width == 8 ? 4 : 6);
}

/// Above these sizes, compiling takes longer than it is likely to save.
constexpr std::size_t kLargestCompiledTape = 6000, kLargestOptimisedKernel = 15000, kLargestEagerKernel = 20000;

template <class Range, class Part = Expansion>
std::size_t size_of(const Range& parts, Tape Part::*tape = &Expansion::series) {
  std::size_t size = 0;
  for (const Part& part : parts) size += (part.*tape).instructions().size();
  return size;
}

}  // namespace

Kernel::Kernel(System& system, double tolerance, bool ordinary) : system_(system), variants_(system.motions.size()) {
  InstructionSet target = widest_instruction_set();
  for (const Motion& motion : system.motions) expansions_.push_back(expand(system, motion, order_for(tolerance)));
  instruction_set_ = target.name;
  flags_ = std::move(target.flags);
  width_ = target.width;
  vectors_ = vectors_for(static_cast<int>(expansions_[0].targets.size()) + Rows::kEnd, width_);
  const bool eager = size_of(expansions_) <= kLargestEagerKernel;
  std::vector<Update> updates = ordinary && eager ? ordinary_updates(system) : std::vector<Update>();
  if (size_of(updates, &Update::tape) > kLargestCompiledTape) updates.clear();
  compile(0, eager ? expansions_.size() : 1, updates);
}

const Kernel::Variant& Kernel::variant(std::size_t motion) const {
  const std::lock_guard lock(mutex_);
  if (variants_[motion].step == nullptr) compile(motion, 1);
  return variants_[motion];
}

void Kernel::compile(std::size_t first, std::size_t count, std::span<const Update> updates) const {
  const auto expansions = std::span(expansions_).subspan(first, count);
  // Once orbits are running, their tapes must not change.
  std::vector<Tape*> tapes = first == 0 ? system_.hot_tapes(count) : std::vector<Tape*>();
  std::erase_if(tapes, [](const Tape* tape) { return tape->instructions().size() > kLargestCompiledTape; });
  std::vector<std::string> flags = flags_;
  std::istringstream common(
      "-std=c++20 -shared -fPIC -fno-math-errno -fno-trapping-math -ffp-contract=fast "
      "-fno-tree-vectorize -fno-tree-slp-vectorize -fno-exceptions -fvisibility-inlines-hidden -w");
  flags.insert(flags.end(), std::istream_iterator<std::string>(common), {});
  flags.emplace_back(size_of(expansions) > kLargestOptimisedKernel ? "-O1" : "-O2");
  const Library library = load_cached(compiler_, kernel_source(system_, expansions, tapes, updates, vectors_), flags);
  libraries_.push_back(library);

  const auto symbol = [&](std::string_view kind, std::size_t index) {
    void* const address = dlsym(library.get(), fmt::format("{}_{}", kind, index).c_str());
    if (address == nullptr) throw NoKernel("the compiler left a function out of the kernel");
    return address;
  };
  for (std::size_t k = 0; k < count; ++k)
    variants_[first + k] = {reinterpret_cast<StepFunction>(symbol("step", k)),
                            reinterpret_cast<Tape::Native>(symbol("load", k)), expansions[k].row_count()};
  for (std::size_t k = 0; k < updates.size(); ++k)
    updates_.push_back(reinterpret_cast<UpdateFunction>(symbol("update", k)));
  for (std::size_t k = 0; k < tapes.size(); ++k) tapes[k]->attach(reinterpret_cast<Tape::Native>(symbol("tape", k)));
}

std::string Kernel::description() const {
  return fmt::format("Taylor order {}, {} lanes ({}), {} flop/step", rows().order, width_, instruction_set_,
                     expansions_[0].operations());
}

}  // namespace regimap
