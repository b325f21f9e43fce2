// The routines for AVX2 with fused multiply-adds. The build sets this file's flags.
#include "engine/kernel/runtime/step.hpp"

const regimap::Routines& regimap::avx2_routines() { return simd::kRoutines; }
