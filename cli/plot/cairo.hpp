// Cairo and Pango, loaded on first use: linking them would add their start-up time to every command, and would stop
// the program from running on cluster nodes that lack them.
#pragma once

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <dlfcn.h>
#include <pango/pangocairo.h>

#include <stdexcept>
#include <string>

namespace regimap::plot {

/// It brings Cairo, Pango and GLib with it.
inline constexpr const char* kGraphicsLibrary = "libpangocairo-1.0.so.0";

inline void* graphics_symbol(const char* name) {
  static void* const library = dlopen(kGraphicsLibrary, RTLD_LAZY);
  void* symbol = library == nullptr ? nullptr : dlsym(library, name);
  if (symbol == nullptr)
    throw std::runtime_error(std::string("pictures need Cairo and Pango, and ") + kGraphicsLibrary +
                             " cannot be loaded; on Debian and Ubuntu install libpangocairo-1.0-0");
  return symbol;
}

}  // namespace regimap::plot

/// The library's `function`, with its declared type.
#define LOADED(function)                                                                                   \
  ([] {                                                                                                    \
    static const auto address = reinterpret_cast<decltype(&(function))>(plot::graphics_symbol(#function)); \
    return address;                                                                                        \
  }())
