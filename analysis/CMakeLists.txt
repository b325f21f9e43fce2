find_package(Eigen3 3.3 REQUIRED NO_MODULE)

regimap_library(regimap_analysis)
target_link_libraries(regimap_analysis PUBLIC regimap_engine Eigen3::Eigen)
# Continuation spends its time in the short loops of the Runge-Kutta stages.
set_source_files_properties(continuation/flow.cpp PROPERTIES COMPILE_OPTIONS -O3)
