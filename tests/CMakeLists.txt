find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
include(GoogleTest)
set(CMAKE_GTEST_DISCOVER_TESTS_DISCOVERY_MODE PRE_TEST)

add_library(ddnls_test_settings INTERFACE)
target_link_libraries(ddnls_test_settings INTERFACE ddnls_settings GTest::gmock GTest::gtest_main)
target_include_directories(ddnls_test_settings INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(ddnls_test_settings INTERFACE DDNLS_SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")
target_compile_options(ddnls_test_settings INTERFACE -O1) # quicker to compile

# The tests that every engine must pass.
add_library(ddnls_engine_tests OBJECT support/lattices.cpp engines/physics_test.cpp)
target_link_libraries(ddnls_engine_tests PUBLIC ddnls_test_settings PRIVATE nlohmann_json::nlohmann_json)

add_executable(ddnls-tests
  engines/cpu_engines.cpp engines/simd_test.cpp
  accuracy_test.cpp result_file_test.cpp run_test.cpp samples_test.cpp text_test.cpp)
target_link_libraries(ddnls-tests PRIVATE ddnls_engine_tests ddnls)
gtest_discover_tests(ddnls-tests TEST_PREFIX cpu. NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60 PROPERTIES LABELS cpu)

if(DDNLS_HAS_CUDA)
  target_sources(ddnls-tests PRIVATE engines/cublas_loader_test.cpp)
  target_link_libraries(ddnls-tests PRIVATE ddnls_cublas)

  add_library(ddnls_gpu_tests OBJECT engines/gpu_bits_test.cpp)
  target_link_libraries(ddnls_gpu_tests PUBLIC ddnls_test_settings)

  add_executable(ddnls-gpu-tests engines/gpu_engines.cpp)
  target_link_libraries(ddnls-gpu-tests PRIVATE ddnls_engine_tests ddnls_gpu_tests ddnls)
  gtest_discover_tests(ddnls-gpu-tests TEST_PREFIX gpu. NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60 PROPERTIES LABELS gpu)

  add_subdirectory(emulator)
endif()
