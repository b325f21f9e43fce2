find_package(CLI11 REQUIRED)

regimap_library(regimap_cli)
target_link_libraries(regimap_cli PUBLIC regimap_sweeps PRIVATE CLI11::CLI11)
