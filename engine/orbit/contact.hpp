// Impacting parts that have come to lie on their surfaces.
#pragma once

#include "engine/model/recipe.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Whether the transition changes the speed towards the surface, and neither the place nor the mode.
bool is_impact(const System& system, const Contact& contact);

/// Puts the orbit on a wall that it is about to strike. At a kink of the wall it is put just beyond, so that the reset
/// takes the branch of the face ahead.
void come_to_wall(Orbit& orbit, std::size_t wall, const SurfaceSet& touching);

/// Whether the orbit, which has just been reset, is still on the surface but no longer heads off the contact's side.
bool has_turned(Orbit orbit, const Contact& contact);

/// The contacts of the orbit's motion.
std::vector<Contact> contacts_of(const Orbit& orbit);

/// The motion that has these contacts, and slides nowhere.
std::size_t motion_with(const System& system, std::vector<Contact> contacts);

/// Adds `contacts` to those that the orbit has, and takes away what speed it has left across their surfaces. Any
/// sliding is for settle() to find again.
void stick(Orbit& orbit, std::span<const Contact> contacts);

}  // namespace regimap
