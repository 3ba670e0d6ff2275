// Each order's cost under any objective and rules, with one thread per order and its front in registers.

#include "generic/front.cuh"

constexpr int THREADS = 256, TILE = 32;

extern "C" __global__ void __launch_bounds__(THREADS)
costs(const Row* rows, const SUM* delays, const long long* starts, const unsigned short* __restrict__ orders,
       int count, int jobs, long long* found) {
    // Orders pass through here, so that a warp reads neighbouring positions. The padding spreads a
    // column over all banks.
    __shared__ unsigned short tile[THREADS][TILE + 2];
    const Shop shop = {rows, delays, starts};
    const long long first = (long long)blockIdx.x * THREADS;
    const int own = threadIdx.x, lane = own % TILE, present = min((long long)THREADS, count - first);
    Front front;
    front.clear(jobs);
    for (int start = 0; start < jobs; start += TILE) {
        const int positions = min(TILE, jobs - start);
        for (int row = own / TILE; row < present && lane < positions; row += THREADS / TILE)
            tile[row][lane] = orders[(first + row) * jobs + start + lane];
        __syncthreads();
#pragma unroll 1
        for (int position = 0; position < positions && own < present; ++position)
            front.append<false>(shop, tile[own][position]);
        __syncthreads();
    }
    if (own < present) found[first + own] = front.value;
}
