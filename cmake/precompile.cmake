# Precompiles `header` for the targets, which share the first one's copy and so must have the same flags.
# A compiler cache does better without, since a precompiled header differs from build to build.
function(regimap_precompile header first)
  if(CMAKE_CXX_COMPILER_LAUNCHER MATCHES ccache)
    return()
  endif()
  # Without optimisation fmt turns some on for itself. In a precompiled header GCC never turns it off, and Eigen fails.
  if(CMAKE_BUILD_TYPE STREQUAL Debug AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  target_precompile_headers(${first} PRIVATE ${PROJECT_SOURCE_DIR}/${header})
  foreach(target IN LISTS ARGN)
    target_precompile_headers(${target} REUSE_FROM ${first})
  endforeach()

  # A source with flags of its own cannot use it.
  foreach(target ${first} ${ARGN})
    get_target_property(sources ${target} SOURCES)
    foreach(source IN LISTS sources)
      get_property(has_options SOURCE ${source} TARGET_DIRECTORY ${target} PROPERTY COMPILE_OPTIONS SET)
      if(has_options)
        set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
      endif()
    endforeach()
  endforeach()
endfunction()
