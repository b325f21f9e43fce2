find_package(Eigen3 3.3 REQUIRED NO_MODULE)

regimap_library(regimap_analysis)
target_link_libraries(regimap_analysis PUBLIC regimap_engine Eigen3::Eigen)
