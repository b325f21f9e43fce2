find_package(HDF5 REQUIRED COMPONENTS C HL)
find_package(OpenMP REQUIRED COMPONENTS CXX)

regimap_library(regimap_sweeps)
target_link_libraries(regimap_sweeps PUBLIC regimap_analysis hdf5::hdf5 hdf5::hdf5_hl OpenMP::OpenMP_CXX)
