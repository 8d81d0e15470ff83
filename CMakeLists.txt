cmake_minimum_required(VERSION 3.22)
project(ddnls
  VERSION 1.3.0
  DESCRIPTION "Symplectic integration of the disordered discrete nonlinear Schroedinger lattice"
  LANGUAGES C CXX) # C is for FindHDF5

set(DDNLS_CUDA AUTO CACHE STRING "Build the CUDA engines: ON, OFF, or AUTO where there is a GPU to build for")
set(DDNLS_BLAS AUTO CACHE STRING "Use a BLAS for --hopping dense: ON, OFF, or AUTO where it is found")
set(DDNLS_MPI AUTO CACHE STRING "Build the command with MPI: ON, OFF, or AUTO where it is found")
option(DDNLS_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(DDNLS_BENCHMARKS "Build ddnls-bench" ${PROJECT_IS_TOP_LEVEL})
option(DDNLS_PYTHON "Build the Python extension" OFF)
option(DDNLS_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

include(GNUInstallDirs)
include(cmake/SmallLibraries.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Cuda.cmake)
message(STATUS "ddnls: CUDA ${DDNLS_HAS_CUDA}, MPI ${DDNLS_HAS_MPI}, BLAS ${DDNLS_HAS_BLAS}")
include(cmake/Settings.cmake)

add_subdirectory(cuda)
add_subdirectory(host)
if(DDNLS_PYTHON)
  add_subdirectory(python)
endif()
if(DDNLS_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
if(DDNLS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(cmake/Install.cmake)
