// Why an integrator broke off stepping.
#pragma once

namespace regimap {

/// A guard's is kGuard plus its number; the section is the last guard.
enum Stop : int { kRunning, kArrived, kPaused, kStalled, kCeiling, kGuard };

}  // namespace regimap
