// A one-to-one hash, behind the kernels' random choices and the beam's duplicates.
__device__ __forceinline__ unsigned mix(unsigned value) {
    value = (value ^ value >> 16) * 0x21F0AAADu;
    value = (value ^ value >> 15) * 0x735A2D97u;
    return value ^ value >> 15;
}
