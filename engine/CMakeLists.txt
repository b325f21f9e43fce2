find_package(Boost 1.74 REQUIRED)
find_package(tomlplusplus REQUIRED)

regimap_library(regimap_engine)
target_link_libraries(regimap_engine PUBLIC tomlplusplus::tomlplusplus PRIVATE Boost::headers ${CMAKE_DL_LIBS})
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS REGIMAP_VERSION="${PROJECT_VERSION}")

file(GLOB models CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/*.toml)
regimap_embed(regimap_engine built_in_models ${models})
