# The tests compile the same list as C++, to run it on the CPU.
set(sources
  dense_hopping.cpp devices.cpp elementwise_stepper.cpp engine.cpp fused_stepper.cpp runtime.cpp
  flows.cu fused_kernel.cu observer.cu)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(DDNLS_CUDA_SOURCES ${sources} PARENT_SCOPE)

add_library(ddnls_gpu OBJECT fused_plan.cpp)
target_link_libraries(ddnls_gpu PRIVATE ddnls_settings)
if(DDNLS_HAS_CUDA)
  target_sources(ddnls_gpu PRIVATE ${sources})
  target_link_libraries(ddnls_gpu PUBLIC CUDA::cudart_static CUDA::cublas)
else()
  target_sources(ddnls_gpu PRIVATE absent.cpp)
endif()
