find_package(Catch2 REQUIRED)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(regimap_test_support OBJECT ${support})
target_link_libraries(regimap_test_support PUBLIC Catch2::Catch2 regimap_engine)
target_compile_options(regimap_test_support PRIVATE -O0)
target_compile_definitions(regimap_test_support PRIVATE
  REGIMAP_SOURCE_DIR="${PROJECT_SOURCE_DIR}" REGIMAP_BINARY_DIR="${PROJECT_BINARY_DIR}")

# Tests spend their time in the libraries; optimising them would only slow the build.
add_compile_options(-O0)

# One program per folder, so that a change relinks little and ctest runs them side by side.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM sources REPLACE "/.*" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  file(GLOB folder_sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${folder_sources})
  target_link_libraries(test_${folder} PRIVATE regimap_test_support regimap_cli)
  add_test(NAME ${folder} COMMAND test_${folder})
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT REGIMAP_CACHE=${PROJECT_BINARY_DIR}/kernels)
endforeach()

list(TRANSFORM folders PREPEND test_ OUTPUT_VARIABLE programs)
regimap_precompile(tests/support/precompiled.hpp ${programs})

# CVODE is the reference for the implicit method. From version 7 on, part of it is a library of its own.
find_library(CVODE_LIBRARY sundials_cvode)
find_library(SUNDIALS_CORE_LIBRARY sundials_core)
find_path(CVODE_INCLUDE_DIR cvode/cvode.h)
if(CVODE_LIBRARY AND CVODE_INCLUDE_DIR)
  target_include_directories(test_engine SYSTEM PRIVATE ${CVODE_INCLUDE_DIR})
  target_link_libraries(test_engine PRIVATE ${CVODE_LIBRARY} $<$<BOOL:${SUNDIALS_CORE_LIBRARY}>:${SUNDIALS_CORE_LIBRARY}>)
else()
  message(STATUS "The implicit method will not be tested: SUNDIALS was not found")
  set_source_files_properties(engine/implicit_test.cpp PROPERTIES HEADER_FILE_ONLY ON)
endif()

target_link_libraries(test_api PRIVATE regimap::regimap)
if(NOT REGIMAP_SANITIZE)  # a program built without the sanitizers cannot load a library built with them
  add_test(NAME install COMMAND ${PROJECT_SOURCE_DIR}/scripts/check-install prefix)
  set_tests_properties(install PROPERTIES ENVIRONMENT BUILD=${PROJECT_BINARY_DIR})
endif()

if(REGIMAP_FUZZ)
  add_subdirectory(fuzz)
endif()

add_library(regimap_faults MODULE store/faults/faults.cpp)
target_link_libraries(regimap_faults PRIVATE ${CMAKE_DL_LIBS})
target_compile_options(regimap_faults PRIVATE -fno-sanitize=all)  # it is preloaded into env and the compiler too
add_dependencies(test_store regimap_faults)
target_compile_definitions(test_store PRIVATE REGIMAP_FAULTS="$<TARGET_FILE:regimap_faults>"
  $<$<BOOL:${REGIMAP_MPI}>:REGIMAP_MPIEXEC="${MPIEXEC_EXECUTABLE}">)

# Pictures and tables are read back by libraries that did not write them. Debian's Python sees Debian's packages.
find_program(REGIMAP_PYTHON python3 HINTS /usr/bin DOC "A Python with h5py, xarray and Pillow, for tests")
foreach(name IN ITEMS plot figure export docs)
  add_test(NAME ${name} COMMAND ${REGIMAP_PYTHON} -B -m unittest tests.pictures.${name}_test
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "REGIMAP=$<TARGET_FILE:regimap>;REGIMAP_CACHE=${PROJECT_BINARY_DIR}/kernels")
endforeach()

add_test(NAME generated COMMAND ${REGIMAP_PYTHON} -B -m unittest tests.generated.generated_test
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(generated PROPERTIES ENVIRONMENT "REGIMAP=$<TARGET_FILE:regimap>;REGIMAP_COMPILE=never")

# The longest start first, so that no core is left idle at the end.
set_tests_properties(reference models store analyses kernel docs PROPERTIES COST 100)
