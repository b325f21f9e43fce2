// Whether a force in the direction of a reset really stands for the impacts that a stuck part no longer makes.
//
// It does if the reset changes nothing at zero speed, and jumps in one direction as the speed falls to zero: the form
// x + W(x) v of Nordmark and Piiroinen's complete chattering. Resets that also scale a sideways speed, or rub on it
// with a switching function, are not of that form in that state.
#pragma once

#include "engine/model/recipe.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// What a transition would add to each state. Accumulators, which only count, get zero.
Numbers jump_of(const Orbit& orbit, std::size_t transition);

/// For an orbit that has just stuck at `contacts`, after `endless` impacts or after a last one. States that are not of
/// that form are taken to their limit. False if they have none, if anything could move them from it, or if endless
/// impacts have ended in a kink of their wall.
bool completes_impacts(Orbit& orbit, std::span<const Contact> contacts, bool endless);

}  // namespace regimap
