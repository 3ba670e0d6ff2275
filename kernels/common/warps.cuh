// What the lanes of a warp work out together.

constexpr unsigned ALL = ~0u;

template <class T>
__device__ __forceinline__ T warp_min(T value) {
#pragma unroll
    for (int step = 16; step; step /= 2) value = min(value, __shfl_xor_sync(ALL, value, step));
    return value;
}
