# What a cluster's modules or the system must provide. scripts/setup names the Debian package of each.

find_package(OpenMP REQUIRED COMPONENTS CXX)

# Debian has the serial compiler wrapper even where only the parallel library is installed.
execute_process(COMMAND h5cc -show OUTPUT_VARIABLE serial_flags ERROR_QUIET)
if(serial_flags MATCHES " -I([^ ]+)" AND NOT DEFINED HDF5_PREFER_PARALLEL)
  if(NOT EXISTS ${CMAKE_MATCH_1})
    set(HDF5_PREFER_PARALLEL ON)
  endif()
endif()
find_package(HDF5 1.10.2 COMPONENTS C HL)
if(NOT HDF5_FOUND)
  message(FATAL_ERROR "HDF5 1.10.2 or later was not found. Load its module (`module load hdf5`), name "
    "its folder in HDF5_ROOT, install libhdf5-dev, or use environment.yml.")
endif()
add_library(ddnls_hdf5 INTERFACE)
target_link_libraries(ddnls_hdf5 INTERFACE hdf5::hdf5_hl HDF5::HDF5)

find_package(ZLIB)
if(NOT ZLIB_FOUND)
  message(FATAL_ERROR "zlib was not found. Load its module, name its folder in ZLIB_ROOT, install "
    "zlib1g-dev, or use environment.yml.")
endif()

set(DDNLS_HAS_MPI OFF)
if(DDNLS_MPI OR HDF5_IS_PARALLEL)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(DDNLS_MPI AND MPI_CXX_FOUND)
  set(DDNLS_HAS_MPI ON)
elseif(DDNLS_MPI AND NOT DDNLS_MPI STREQUAL "AUTO")
  message(FATAL_ERROR "DDNLS_MPI is on, but MPI was not found")
endif()
# Its header includes mpi.h, though we call none of its parallel functions.
if(HDF5_IS_PARALLEL)
  if(NOT MPI_CXX_FOUND)
    message(FATAL_ERROR "This HDF5 is a parallel one. Load the module of the MPI that it was built with.")
  endif()
  target_link_libraries(ddnls_hdf5 INTERFACE MPI::MPI_CXX)
endif()

set(DDNLS_HAS_BLAS OFF)
if(DDNLS_BLAS)
  set(BLA_SIZEOF_INTEGER 4)
  find_package(BLAS)
  if(BLAS_FOUND)
    set(DDNLS_HAS_BLAS ON)
  elseif(NOT DDNLS_BLAS STREQUAL "AUTO")
    message(FATAL_ERROR "DDNLS_BLAS is on, but no BLAS was found")
  endif()
endif()
