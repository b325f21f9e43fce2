# One shared library that holds the others and hides them, so that its users need none of their dependencies' headers.
add_library(regimap_api SHARED maps.cpp system.cpp)
add_library(regimap::regimap ALIAS regimap_api)
target_link_libraries(regimap_api PRIVATE regimap_sweeps)
target_link_options(regimap_api PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_features(regimap_api INTERFACE cxx_std_17)
target_include_directories(regimap_api INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
# Later versions only add to the interface, so programs linked with the first one keep working.
set_target_properties(regimap_api PROPERTIES OUTPUT_NAME regimap EXPORT_NAME regimap VERSION ${PROJECT_VERSION}
  SOVERSION 0.1)
