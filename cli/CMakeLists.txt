find_package(CLI11 REQUIRED)

regimap_library(regimap_cli EXCEPT "/cli/(main\\.cpp|commands/)")
target_link_libraries(regimap_cli PUBLIC regimap_sweeps PRIVATE CLI11::CLI11)
# Parsing arguments takes no time, but optimising CLI11 does.
set_source_files_properties(command.cpp PROPERTIES COMPILE_OPTIONS -O0)

# Only the headers of Cairo and Pango are used here; plot/cairo.hpp loads the libraries when a picture is drawn.
find_package(PkgConfig REQUIRED)
pkg_check_modules(PANGOCAIRO REQUIRED pangocairo>=1.44)
target_include_directories(regimap_cli SYSTEM PRIVATE ${PANGOCAIRO_INCLUDE_DIRS})
target_link_libraries(regimap_cli PRIVATE ${CMAKE_DL_LIBS})

# Commands register themselves, so they are linked as objects: nothing would pull them out of a library.
file(GLOB commands CONFIGURE_DEPENDS commands/*.cpp)
add_executable(regimap main.cpp ${commands})
target_link_libraries(regimap PRIVATE regimap_cli)
set_target_properties(regimap PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
