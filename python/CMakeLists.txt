# The Python package. `cmake --install BUILD --component python --prefix DIR` lays it out in DIR, as in a wheel.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# Our warnings are not for nanobind's own sources.
get_directory_property(our_options COMPILE_OPTIONS)
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
nanobind_add_module(regimap_python NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN regimap binding/module.cpp binding/files.cpp)
# Passing arguments takes no time, but optimising the templates that do it does.
target_compile_options(regimap_python PRIVATE ${our_options} -O0)
target_compile_options(nanobind-static PRIVATE -O0)
target_link_libraries(regimap_python PRIVATE regimap_sweeps)
target_link_options(regimap_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(regimap_python PROPERTIES OUTPUT_NAME _core)

set(part COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS regimap_python DESTINATION regimap ${part})
install(TARGETS regimap DESTINATION _regimap_command ${part})
install(DIRECTORY regimap _regimap_command DESTINATION . ${part} PATTERN __pycache__ EXCLUDE)

if(REGIMAP_TESTS AND NOT REGIMAP_SANITIZE)  # Python cannot load a module built with the sanitizers
  set(site ${CMAKE_CURRENT_BINARY_DIR}/site)
  add_test(NAME python_install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --component python --prefix ${site})
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -m unittest discover -s ${PROJECT_SOURCE_DIR}/tests/python -p *_test.py)
  set_tests_properties(python_install PROPERTIES FIXTURES_SETUP python_site)
  set_tests_properties(python PROPERTIES FIXTURES_REQUIRED python_site
    ENVIRONMENT "PYTHONPATH=${site};REGIMAP_CACHE=${PROJECT_BINARY_DIR}/kernels")
endif()
