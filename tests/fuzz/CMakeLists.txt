# Built by scripts/fuzz alone. It compiles the readers again, since libFuzzer needs them instrumented.
set(root ${PROJECT_SOURCE_DIR})
file(GLOB readers CONFIGURE_DEPENDS ${root}/engine/text/*.cpp ${root}/engine/formula/*.cpp ${root}/engine/model/*.cpp
     ${root}/sweeps/sweep*.cpp ${root}/sweeps/grid.cpp)
add_executable(fuzzer EXCLUDE_FROM_ALL fuzzer.cpp ../input/properties.cpp ${readers})
file(GLOB models CONFIGURE_DEPENDS ${root}/models/*.toml)
regimap_embed(fuzzer built_in_models ${models})

find_package(tomlplusplus REQUIRED)
target_include_directories(fuzzer PRIVATE ${root})
target_link_libraries(fuzzer PRIVATE spdlog::spdlog fmt::fmt tomlplusplus::tomlplusplus)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=undefined)
target_compile_options(fuzzer PRIVATE ${sanitizers} -O1 -gline-tables-only)
target_compile_definitions(fuzzer PRIVATE _GLIBCXX_ASSERTIONS)
target_link_options(fuzzer PRIVATE ${sanitizers})
