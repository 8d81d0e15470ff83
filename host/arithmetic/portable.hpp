#pragma once

// Marks the small functions that the host and CUDA kernels share.
#ifdef __CUDACC__
#define DDNLS_PORTABLE __host__ __device__ __forceinline__
#else
#define DDNLS_PORTABLE inline
#endif
