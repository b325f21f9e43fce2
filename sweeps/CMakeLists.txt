find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(checksums REQUIRED IMPORTED_TARGET libdeflate libxxhash)

regimap_library(regimap_sweeps)
target_link_libraries(regimap_sweeps
  PUBLIC regimap_analysis regimap_hdf5 OpenMP::OpenMP_CXX
  PRIVATE Threads::Threads PkgConfig::checksums)

if(REGIMAP_MPI)
  find_package(MPI REQUIRED COMPONENTS C)
  target_link_libraries(regimap_sweeps PRIVATE MPI::MPI_C)
  set_source_files_properties(run/ranks.cpp PROPERTIES COMPILE_DEFINITIONS
    "REGIMAP_MPI;OMPI_SKIP_MPICXX;MPICH_SKIP_MPICXX")
endif()
