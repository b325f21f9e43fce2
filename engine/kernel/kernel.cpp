#include "engine/kernel/kernel.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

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
constexpr std::size_t kLargestCompiledTape = 6000, kLargestOptimisedKernel = 15000;

}  // namespace

Kernel::Kernel(System& system, double tolerance) {
  const InstructionSet target = widest_instruction_set();
  const Compiler compiler;
  std::vector<Expansion> expansions;
  std::size_t size = 0;
  for (const Motion& motion : system.motions) {
    expansions.push_back(expand(system, motion, order_for(tolerance)));
    size += expansions.back().series.instructions().size();
  }
  rows_ = expansions[0].rows;
  operations_ = expansions[0].operations();
  instruction_set_ = target.name;
  width_ = target.width;
  vectors_ = vectors_for(static_cast<int>(expansions[0].targets.size()) + Rows::kEnd, width_);

  std::vector<Tape*> tapes = system.hot_tapes();
  std::erase_if(tapes, [](const Tape* tape) { return tape->instructions().size() > kLargestCompiledTape; });
  std::vector<std::string> flags{"-std=c++20",
                                 "-shared",
                                 "-fPIC",
                                 "-fno-math-errno",
                                 "-fno-trapping-math",
                                 "-ffp-contract=fast",
                                 "-fno-tree-vectorize",
                                 "-fno-tree-slp-vectorize",
                                 "-fno-exceptions",
                                 "-fvisibility-inlines-hidden",
                                 "-w"};
  flags.emplace_back(size > kLargestOptimisedKernel ? "-O1" : "-O2");
  flags.insert(flags.end(), target.flags.begin(), target.flags.end());
  const std::string source = kernel_source(system, expansions, tapes, vectors_);
  library_ = load_cached(compiler, source, flags);

  const auto symbol = [&](std::string_view kind, std::size_t index) {
    void* const address = dlsym(library_.get(), fmt::format("{}_{}", kind, index).c_str());
    if (address == nullptr) throw NoKernel("the compiler left a function out of the kernel");
    return address;
  };
  for (std::size_t k = 0; k < expansions.size(); ++k)
    variants_.push_back({reinterpret_cast<StepFunction>(symbol("step", k)),
                         reinterpret_cast<Tape::Native>(symbol("load", k)), expansions[k].row_count()});
  for (std::size_t k = 0; k < tapes.size(); ++k) tapes[k]->attach(reinterpret_cast<Tape::Native>(symbol("tape", k)));
}

std::string Kernel::description() const {
  return fmt::format("Taylor order {}, {} lanes ({}), {} flop/step", rows_.order, width_, instruction_set_,
                     operations_);
}

}  // namespace regimap
