# Libraries whose versions or builds differ in what they need.

if(POLICY CMP0167)
  # Boost's headers alone, as conda-forge packs them, have no package file, so CMake's own module must find them.
  cmake_policy(SET CMP0167 OLD)
endif()

find_package(spdlog REQUIRED)
find_package(fmt REQUIRED)
if(fmt_VERSION VERSION_GREATER_EQUAL 12)
  # From 12.2 on, <fmt/core.h> declares fmt::format only with this.
  add_compile_definitions(FMT_DEPRECATED_HEAVY_CORE)
endif()

# Eigen 5 answers no request for another major version.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.3)
  message(FATAL_ERROR "Eigen 3.3 or later is needed, and ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()

find_package(HDF5 REQUIRED COMPONENTS C HL)
if(HDF5_VERSION VERSION_LESS 1.10.7)
  message(FATAL_ERROR "HDF5 1.10.7 or later is needed, and ${HDF5_INCLUDE_DIRS} has ${HDF5_VERSION}")
endif()
add_library(regimap_hdf5 INTERFACE)
target_link_libraries(regimap_hdf5 INTERFACE hdf5::hdf5 hdf5::hdf5_hl)
if(HDF5_IS_PARALLEL)
  # Its headers include MPI's, although files are only ever opened by one process.
  find_package(MPI REQUIRED COMPONENTS C)
  target_link_libraries(regimap_hdf5 INTERFACE MPI::MPI_C)
  target_compile_definitions(regimap_hdf5 INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()
