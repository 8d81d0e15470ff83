# Each folder is a layer; docs/architecture.md says which may use which.
file(GLOB sources CONFIGURE_DEPENDS
  system/*.cpp model/*.cpp schemes/*.cpp sums/*.cpp engine/*.cpp cpu/*.cpp samples/*.cpp gears/*.cpp text/*.cpp)
file(GLOB outer_sources CONFIGURE_DEPENDS
  hardware/*.cpp tables/*.cpp matrices/*.cpp options/*.cpp files/*.cpp setup/*.cpp run/*.cpp)
add_library(ddnls_host OBJECT ${sources})
add_library(ddnls_outer OBJECT ${outer_sources})
foreach(target IN ITEMS ddnls_host ddnls_outer)
  ddnls_compile_by_folder(${target})
  target_link_libraries(${target} PUBLIC ddnls_settings OpenMP::OpenMP_CXX)
endforeach()
target_link_libraries(ddnls_host PRIVATE ddnls::random123 ddnls::utfcpp)
if(DDNLS_HAS_BLAS)
  target_link_libraries(ddnls_host PUBLIC BLAS::BLAS)
  target_compile_definitions(ddnls_host PRIVATE DDNLS_HAS_BLAS)
endif()
target_link_libraries(ddnls_outer PUBLIC ddnls_hdf5 tomlplusplus::tomlplusplus)
target_link_libraries(ddnls_outer PRIVATE ddnls::fast_matrix_market ZLIB::ZLIB)
target_compile_options(ddnls_outer PRIVATE ${DDNLS_LIGHTLY_OPTIMIZED})
target_compile_options(ddnls_host PRIVATE -fno-semantic-interposition)
# The kernels view arrays of doubles as rows of vectors, and are useless unoptimized. GCC's
# expression replacement would undo their interleaving, and its early scheduler improves on it.
set_source_files_properties(cpu/vector_target.cpp PROPERTIES COMPILE_OPTIONS
  "-O3;-fno-strict-aliasing;$<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter;-fschedule-insns;-fsched-pressure>")

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Highway's NEON target asks for "+crypto" by a pragma, which GCC does not apply to implicit
  # constructors. No such instruction is emitted.
  set_property(SOURCE cpu/vector_target.cpp APPEND PROPERTY COMPILE_OPTIONS -march=armv8-a+crypto)
endif()

string(REPLACE GNU GCC compiler "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
if(DDNLS_HAS_CUDA)
  string(APPEND compiler " and nvcc ${CMAKE_CUDA_COMPILER_VERSION}")
endif()
set(this_build ${CMAKE_CURRENT_BINARY_DIR}/this_build.hpp)
add_custom_target(ddnls_provenance BYPRODUCTS ${this_build} VERBATIM COMMENT "Noting the commit"
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${this_build} -DVERSION=${PROJECT_VERSION}
    -DCOMPILER=${compiler} -P ${PROJECT_SOURCE_DIR}/cmake/WriteProvenance.cmake)
add_dependencies(ddnls_host ddnls_provenance)
set_source_files_properties(system/provenance.cpp PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})

# Shared, so that a user's project needs none of the dependencies' CMake packages.
add_library(ddnls SHARED)
add_library(ddnls::ddnls ALIAS ddnls)
target_link_libraries(ddnls PRIVATE ddnls_host ddnls_outer ddnls_gpu)
target_compile_features(ddnls PUBLIC cxx_std_20)
target_include_directories(ddnls PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A parent project need not have enabled CUDA.
set_target_properties(ddnls PROPERTIES LINKER_LANGUAGE CXX)
if(NOT SKBUILD) # a wheel cannot hold symbolic links
  set_target_properties(ddnls PROPERTIES SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

# Only the command starts MPI, so the library does not link to it.
add_library(ddnls_mpi OBJECT mpi/launch.cpp mpi/rank_report.cpp)
target_link_libraries(ddnls_mpi PUBLIC ddnls_settings)
if(DDNLS_HAS_MPI)
  target_sources(ddnls_mpi PRIVATE mpi/cluster.cpp mpi/cluster_engine.cpp mpi/world.cpp)
  target_link_libraries(ddnls_mpi PUBLIC MPI::MPI_CXX OpenMP::OpenMP_CXX)
else()
  target_sources(ddnls_mpi PRIVATE mpi/absent.cpp)
endif()

add_executable(ddnls_cli cli/commands.cpp cli/main.cpp cli/progress.cpp cli/reports.cpp cli/signals.cpp)
set_target_properties(ddnls_cli PROPERTIES OUTPUT_NAME ddnls)
target_link_libraries(ddnls_cli PRIVATE ddnls ddnls_mpi CLI11::CLI11 ddnls_hdf5)
foreach(target IN ITEMS ddnls_mpi ddnls_cli)
  ddnls_compile_by_folder(${target})
  target_compile_options(${target} PRIVATE ${DDNLS_LIGHTLY_OPTIMIZED})
endforeach()
