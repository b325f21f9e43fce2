# Libraries that came from a module or a private prefix, as on a cluster, are still found after installing.
function(regimap_remember_libraries)
  # CMake leaves out Pango, which is not linked, and the folders that the compiler searches by itself, such as its own
  # and those in LIBRARY_PATH.
  pkg_get_variable(pango_folder pangocairo libdir)
  set(private "")
  foreach(folder IN LISTS pango_folder CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES)
    # A compiler's own copy of the C library, and CUDA's stubs, are only for linking.
    if(NOT folder MATCHES "^(/usr)?/lib(64)?(/|$)|/stubs$" AND NOT EXISTS ${folder}/libc.so AND NOT EXISTS ${folder}/libc.so.6)
      list(APPEND private ${folder})
    endif()
  endforeach()
  foreach(target IN LISTS ARGN)
    if(TARGET ${target})
      set_property(TARGET ${target} APPEND PROPERTY BUILD_RPATH ${private})
      set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${private})
      set_property(TARGET ${target} PROPERTY INSTALL_RPATH_USE_LINK_PATH ON)
      # Unlike RUNPATH, RPATH also serves the libraries that those libraries need.
      target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
    endif()
  endforeach()
endfunction()
