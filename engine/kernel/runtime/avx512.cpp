// The routines for AVX-512. The build sets this file's flags.
#include "engine/kernel/runtime/step.hpp"

const regimap::Routines& regimap::avx512_routines() { return simd::kRoutines; }
