# Everything that builds and tests regimap, from conda-forge. scripts/test-conda uses it.
name: regimap
channels: [conda-forge]
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - cli11
  - eigen
  - fmt
  - hdf5 >=1.14
  - libboost-headers
  - libdeflate
  - libsbml
  - pango
  - spdlog >=1.15
  - tomlplusplus
  - xxhash
  # Pango's pkg-config file asks for theirs.
  - expat
  - glib
  - zlib
  # The Python package
  - python >=3.11
  - matplotlib-base
  - nanobind
  - pip
  - tomli-w
  - tqdm
  - xarray
  # The tests
  - catch2
  - h5py
  - netcdf4
  - pillow
  - sundials
