find_package(Boost 1.74 REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

regimap_library(regimap_engine)
target_link_libraries(regimap_engine PUBLIC tomlplusplus::tomlplusplus PRIVATE Boost::headers Eigen3::Eigen ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS REGIMAP_VERSION="${PROJECT_VERSION}")

# Only libSBML's headers are used here; model/import/libsbml.hpp loads the library when an SBML file is read.
option(REGIMAP_SBML "Read SBML files, if libSBML is found" ON)
find_path(SBML_INCLUDE_DIR sbml/SBMLTypes.h)
find_library(SBML_LIBRARY sbml)
if(REGIMAP_SBML AND SBML_INCLUDE_DIR AND SBML_LIBRARY)
  get_filename_component(sbml_folder ${SBML_LIBRARY} DIRECTORY)
  target_include_directories(regimap_engine SYSTEM PRIVATE ${SBML_INCLUDE_DIR})
  set_source_files_properties(model/import/sbml_document.cpp PROPERTIES COMPILE_DEFINITIONS REGIMAP_LIBSBML="${sbml_folder}")
else()
  message(STATUS "SBML files will be refused: libSBML was not found, or REGIMAP_SBML is off")
endif()
# Importing takes no time, but optimising the importers does.
file(GLOB importers CONFIGURE_DEPENDS model/import/*.cpp)
set_source_files_properties(${importers} PROPERTIES COMPILE_OPTIONS -O0)

file(GLOB models CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.toml)
regimap_embed(regimap_engine built_in_models ${models})

# The stepper is built once for each instruction set, and rounds only where its source says so.
set(rounding -ffp-contract=off -fno-fast-math -fno-math-errno)
set_source_files_properties(kernel/runtime/baseline.cpp kernel/runtime/avx2.cpp kernel/runtime/avx512.cpp
  PROPERTIES COMPILE_OPTIONS "${rounding}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # GCC would clear each set of surfaces with a string instruction, whose start takes a tenth of an event's time.
  set_property(SOURCE orbit/instant.cpp orbit/sides.cpp orbit/side_reading.cpp APPEND PROPERTY COMPILE_OPTIONS
    $<$<CXX_COMPILER_ID:GNU>:-mstringop-strategy=libcall>)
  set_property(SOURCE kernel/runtime/avx2.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx2 -mfma -mno-avx512f)
  set_property(SOURCE kernel/runtime/avx512.cpp APPEND PROPERTY COMPILE_OPTIONS -mavx512f -mavx512dq -mavx512vl -mfma)
else()
  set_source_files_properties(kernel/runtime/avx2.cpp kernel/runtime/avx512.cpp PROPERTIES HEADER_FILE_ONLY ON)
endif()
