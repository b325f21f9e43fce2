#include "engine/kernel/instruction_set.hpp"

#include <fmt/core.h>

#include <cstdlib>

#include "engine/error.hpp"

namespace regimap {

std::vector<InstructionSet> available_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    sets.push_back({"AVX-512", &avx512_routines(), {"-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mfpmath=sse"}});
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    sets.push_back({"AVX2", &avx2_routines(), {"-mavx2", "-mfma", "-mno-avx512f", "-mfpmath=sse"}});
  // A program that was built for a newer processor throughout has no narrower routines.
  if (baseline_routines().width == 2)
    sets.push_back({"SSE2", &baseline_routines(), {"-msse2", "-mno-avx", "-mfpmath=sse"}});
#else
  sets.push_back({baseline_routines().fused ? "NEON" : "128 bits", &baseline_routines(), {}});
#endif
  return sets;
}

const InstructionSet& instruction_set() {
  static const std::vector<InstructionSet> sets = available_instruction_sets();
  const char* const setting = std::getenv("REGIMAP_SIMD");
  const std::string_view limit = setting != nullptr && *setting != 0 ? setting : "avx512";
  const int widest = limit == "avx512" ? 8 : limit == "avx2" ? 4 : limit == "sse2" ? 2 : 0;
  if (widest == 0) throw InputError(fmt::format("REGIMAP_SIMD is '{}'; it must be avx512, avx2 or sse2", limit));
  for (const InstructionSet& set : sets)
    if (set.routines->width <= widest) return set;
  return sets.back();
}

}  // namespace regimap
