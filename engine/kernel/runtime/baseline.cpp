// The routines for the 128-bit vectors that every supported processor has. The build sets this file's flags.
#include "engine/kernel/runtime/step.hpp"

const regimap::Routines& regimap::baseline_routines() { return simd::kRoutines; }
