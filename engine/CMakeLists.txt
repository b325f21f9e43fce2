find_package(Boost 1.74 REQUIRED)
find_package(tomlplusplus REQUIRED)

regimap_library(regimap_engine)
target_link_libraries(regimap_engine PUBLIC tomlplusplus::tomlplusplus PRIVATE Boost::headers ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS REGIMAP_VERSION="${PROJECT_VERSION}")

file(GLOB models CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.toml)
regimap_embed(regimap_engine built_in_models ${models})

# The stepper is built once for each instruction set, and rounds only where its source says so.
set(rounding -ffp-contract=off -fno-fast-math -fno-math-errno)
set_source_files_properties(kernel/runtime/baseline.cpp kernel/runtime/avx2.cpp kernel/runtime/avx512.cpp
  PROPERTIES COMPILE_OPTIONS "${rounding}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_property(SOURCE kernel/runtime/avx2.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx2 -mfma -mno-avx512f)
  set_property(SOURCE kernel/runtime/avx512.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx512f -mavx512dq -mavx512vl -mfma)
else()
  set_source_files_properties(kernel/runtime/avx2.cpp kernel/runtime/avx512.cpp PROPERTIES HEADER_FILE_ONLY ON)
endif()
