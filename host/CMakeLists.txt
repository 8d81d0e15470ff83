add_library(ddnls_host OBJECT
  model/catalogue.cpp model/dense_propagator.cpp model/ensemble.cpp model/moments.cpp
  model/program.cpp model/random_lattice.cpp model/scheme.cpp
  cpu/block.cpp cpu/dense_engine.cpp cpu/host_engine.cpp cpu/plain_steps.cpp
  cpu/reference_engine.cpp cpu/simd_engine.cpp cpu/tiled_chain.cpp cpu/vector_target.cpp
  samples/ends.cpp samples/observables.cpp samples/parameter_list.cpp samples/record.cpp
  samples/schedule.cpp samples/statistics.cpp samples/twins.cpp samples/watchdog.cpp
  text/block_doubts.cpp text/brace_rows.cpp text/column_doubts.cpp text/column_roles.cpp
  text/comment_doubts.cpp text/complex_cells.cpp text/config_file.cpp text/decode.cpp
  text/headings.cpp text/npy.cpp text/npy_header.cpp text/numbers.cpp text/option_table.cpp
  text/preamble.cpp text/realizations.cpp text/rows.cpp text/scheme_file.cpp text/state_table.cpp
  text/table.cpp text/text_table.cpp
  files/hdf5.cpp files/merge.cpp files/migration.cpp files/result_reader.cpp
  files/result_writer.cpp files/safe_file.cpp files/samples_csv.cpp
  run/engine_choice.cpp run/gpu_trial.cpp run/job.cpp run/machine.cpp run/run.cpp
  run/simulation.cpp run/start.cpp run/validation.cpp)
target_include_directories(ddnls_host SYSTEM PRIVATE
  ${RANDOM123_INCLUDE_DIR} ${UTF8CPP_INCLUDE_DIR} ${CBLAS_INCLUDE_DIR})
target_link_libraries(ddnls_host PUBLIC
  ddnls_settings OpenMP::OpenMP_CXX BLAS::BLAS hdf5::hdf5_hl HDF5::HDF5 tomlplusplus::tomlplusplus)
target_compile_definitions(ddnls_host PRIVATE
  DDNLS_VERSION="${PROJECT_VERSION}" $<$<BOOL:${DDNLS_OPENBLAS}>:DDNLS_OPENBLAS>)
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

# Shared, so that a user's project needs none of the dependencies' CMake packages.
add_library(ddnls SHARED)
add_library(ddnls::ddnls ALIAS ddnls)
target_link_libraries(ddnls PRIVATE ddnls_host ddnls_gpu)
target_compile_features(ddnls PUBLIC cxx_std_20)
target_include_directories(ddnls PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A parent project need not have enabled CUDA.
set_target_properties(ddnls PROPERTIES LINKER_LANGUAGE CXX)
if(NOT SKBUILD) # a wheel cannot hold symbolic links
  set_target_properties(ddnls PROPERTIES SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

add_executable(ddnls_cli cli/commands.cpp cli/main.cpp cli/progress.cpp cli/reports.cpp cli/signals.cpp)
set_target_properties(ddnls_cli PROPERTIES OUTPUT_NAME ddnls)
target_link_libraries(ddnls_cli PRIVATE ddnls ddnls_settings CLI11::CLI11 HDF5::HDF5)
if(DDNLS_HAS_MPI)
  target_sources(ddnls_cli PRIVATE cli/cluster.cpp)
  target_link_libraries(ddnls_cli PRIVATE MPI::MPI_CXX)
else()
  target_sources(ddnls_cli PRIVATE cli/cluster_absent.cpp)
endif()
