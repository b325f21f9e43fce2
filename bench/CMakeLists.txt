# The peers link nothing of regimap's, and are optimised for this CPU as its kernels are.
add_compile_options(-O3 -march=native -ffp-contract=fast)
include_directories(${PROJECT_SOURCE_DIR})
find_package(Boost 1.74 REQUIRED)

add_executable(peer_odeint peers/odeint.cpp)
target_link_libraries(peer_odeint PRIVATE Boost::headers)
# Odeint copies its steppers before their scratch arrays are filled.
target_compile_options(peer_odeint PRIVATE -Wno-uninitialized $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
add_executable(peak_rate peers/peak_rate.cpp)

find_library(CVODE_LIBRARY sundials_cvode)
find_library(SUNDIALS_CORE_LIBRARY sundials_core)
if(CVODE_LIBRARY)
  add_executable(peer_cvode peers/cvode.cpp)
  target_link_libraries(peer_cvode PRIVATE ${CVODE_LIBRARY} $<$<BOOL:${SUNDIALS_CORE_LIBRARY}>:${SUNDIALS_CORE_LIBRARY}>)
endif()
