find_package(Boost 1.74 REQUIRED)
find_package(tomlplusplus REQUIRED)

regimap_library(regimap_engine)
target_link_libraries(regimap_engine PUBLIC tomlplusplus::tomlplusplus PRIVATE Boost::headers ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS REGIMAP_VERSION="${PROJECT_VERSION}")

file(GLOB models CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.toml)
regimap_embed(regimap_engine built_in_models ${models})

# In the order in which they include one another.
set(runtime block simd roots step)
list(TRANSFORM runtime REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/kernel/runtime/\\0.hpp")
regimap_embed(regimap_engine kernel_headers ${runtime})
