ddnls_small_library(benchmark::benchmark benchmark PACKAGE benchmark 1.6
  INCLUDE include SOURCES src/*.cc EXCEPT benchmark_main)
if(TARGET ddnls_benchmark)
  target_compile_definitions(ddnls_benchmark PRIVATE BENCHMARK_VERSION="pinned")
  set_target_properties(ddnls_benchmark PROPERTIES COMPILE_OPTIONS "${DDNLS_LIGHTLY_OPTIMIZED}")
endif()

# What users would write themselves gets the flags that they would use.
set(DDNLS_BASELINE_ARCH native CACHE STRING "The -march of the plain loops; x86-64-v3 goes with DDNLS_SIMD=avx2")
set(native_options -O3 -march=${DDNLS_BASELINE_ARCH} -mtune=native -ffp-contract=fast)

add_executable(ddnls-bench baselines.cpp cases.cpp goals.cpp graph_goals.cpp lattice_goals.cpp main.cpp open_goals.cpp precision_goals.cpp spectrum_goals.cpp sweep.cpp vectorized_loop.cpp)
set_source_files_properties(baselines.cpp PROPERTIES COMPILE_OPTIONS "${native_options}")
set(fast_options ${native_options} -ffast-math)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  list(APPEND fast_options -mprefer-vector-width=512)
endif()
set_source_files_properties(vectorized_loop.cpp PROPERTIES COMPILE_OPTIONS "${fast_options}")
target_compile_definitions(ddnls-bench PRIVATE DDNLS_SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")
target_link_libraries(ddnls-bench PRIVATE ddnls ddnls_settings benchmark::benchmark)

add_executable(ddnls-heun heun_loop.cpp)
target_compile_options(ddnls-heun PRIVATE ${fast_options})
target_compile_features(ddnls-heun PRIVATE cxx_std_20)

add_executable(ddnls-late late_state.cpp)
target_link_libraries(ddnls-late PRIVATE ddnls ddnls_settings)
if(DDNLS_HAS_CUDA) # for the headers of NVTX
  target_link_libraries(ddnls-late PRIVATE CUDA::toolkit ${CMAKE_DL_LIBS})
endif()

find_package(Boost CONFIG QUIET)
if(Boost_FOUND AND DDNLS_HAS_BLAS)
  add_executable(ddnls-peers compiled_peers.cpp vectorized_loop.cpp)
  set_source_files_properties(compiled_peers.cpp PROPERTIES COMPILE_OPTIONS "${native_options};-fopenmp-simd")
  target_link_libraries(ddnls-peers PRIVATE ddnls ddnls_settings Boost::headers BLAS::BLAS)
endif()
