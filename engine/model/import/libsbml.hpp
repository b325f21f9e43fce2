// libSBML, loaded on first use: linking it would add its start-up time to every command.
#pragma once

#include <dlfcn.h>

#include <stdexcept>
#include <string>

namespace regimap::foreign::sbml {

inline constexpr const char* kSbmlLibrary = "libsbml.so.5";

/// Null if it cannot be loaded. REGIMAP_LIBSBML is where the build found it, which may be a private prefix.
inline void* libsbml() {
  static void* const library = [] {
    void* const found = dlopen(kSbmlLibrary, RTLD_LAZY);
    return found != nullptr ? found : dlopen((std::string(REGIMAP_LIBSBML "/") + kSbmlLibrary).c_str(), RTLD_LAZY);
  }();
  return library;
}

inline void* libsbml_symbol(const char* name) {
  void* symbol = dlsym(libsbml(), name);
  if (symbol == nullptr) throw std::runtime_error(std::string(kSbmlLibrary) + " is too old: it has no " + name);
  return symbol;
}

}  // namespace regimap::foreign::sbml

/// The function of libSBML's C interface, with its declared type.
#define SBML(function)                                                                              \
  ([] {                                                                                             \
    static const auto address = reinterpret_cast<decltype(&(function))>(libsbml_symbol(#function)); \
    return address;                                                                                 \
  }())
