// Footrule sums between orders, tiled like a matrix product.
//
// A block of 32 x 8 threads covers ROWS x COLUMNS pairs. A warp's lanes hold 32 neighbouring
// columns, so one ballot packs a word of flags and one store writes a run of distances.

constexpr int WARPS = 8;
constexpr int DOWN = 8, ACROSS = 4;  // pairs per thread
constexpr int ROWS = WARPS * DOWN, COLUMNS = 32 * ACROSS;
constexpr int DEPTH = 32;  // words per tile

// From sm_90 on, one instruction takes two 16-bit maxima, and on sm_120 an absolute difference costs
// three. So there a word holds two positions, and the sum of |a - b| is 2 sum max(a, b) - n (n - 1).
#if __CUDA_ARCH__ >= 900
constexpr int PER_WORD = 2;
__device__ __forceinline__ unsigned tally(unsigned a, unsigned b, unsigned sum) {
    return __dp2a_lo(__vmaxu2(a, b), 0x202u, sum);
}
#else
constexpr int PER_WORD = 1;
__device__ __forceinline__ unsigned tally(unsigned a, unsigned b, unsigned sum) { return __usad(a, b, sum); }
#endif

__device__ __forceinline__ unsigned word_at(const unsigned short* order, int position, int jobs) {
    const unsigned low = position < jobs ? order[position] : 0;
    return PER_WORD == 2 && position + 1 < jobs ? low | (unsigned)order[position + 1] << 16 : low;
}

struct __align__(16) Four {
    unsigned at[4];
};

// With RANKED, row r is the order ranking[r]. Rows past the end repeat the last one.
template <bool RANKED>
__device__ __forceinline__ void footrules(const unsigned short* __restrict__ orders,
                                          const int* __restrict__ ranking, int count, int jobs,
                                          int top, int left, unsigned (&sums)[DOWN][ACROSS]) {
    // The ninth Four of each row spreads a quarter warp's 16-byte loads over all the banks.
    __shared__ Four tile[ROWS + COLUMNS][DEPTH / 4 + 1];
    __shared__ const unsigned short* sources[ROWS + COLUMNS];
    const int lane = threadIdx.x, warp = threadIdx.y, thread = warp * 32 + lane;
    if (thread < ROWS + COLUMNS) {
        const int rank = min(count - 1, thread < ROWS ? top + thread : left + thread - ROWS);
        sources[thread] = orders + (long long)(RANKED ? ranking[rank] : rank) * jobs;
    }

#pragma unroll
    for (int pair = 0; pair < DOWN * ACROSS; ++pair)
        sums[pair / ACROSS][pair % ACROSS] = PER_WORD == 2 ? -jobs * (jobs - 1) : 0;

    for (int start = 0; start < jobs; start += DEPTH * PER_WORD) {
        __syncthreads();
#pragma unroll 8
        for (int row = warp; row < ROWS + COLUMNS; row += WARPS)
            tile[row][lane / 4].at[lane % 4] = word_at(sources[row], start + lane * PER_WORD, jobs);
        __syncthreads();

        const int fours = min(DEPTH / 4, (jobs - start - 1) / (4 * PER_WORD) + 1);
#pragma unroll 1
        for (int f = 0; f < fours; ++f) {
            Four others[ACROSS];
#pragma unroll
            for (int c = 0; c < ACROSS; ++c) others[c] = tile[ROWS + 32 * c + lane][f];
#pragma unroll
            for (int r = 0; r < DOWN; ++r) {
                const Four own = tile[warp * DOWN + r][f];
#pragma unroll
                for (int i = 0; i < 4; ++i)
#pragma unroll
                    for (int c = 0; c < ACROSS; ++c)
                        sums[r][c] = tally(own.at[i], others[c].at[i], sums[r][c]);
            }
        }
    }
}

// Rows first..stop of the matrix factor * footrule / divisor (equation 11).
extern "C" __global__ void __launch_bounds__(32 * WARPS, 2)
distances(const unsigned short* __restrict__ orders, int count, int jobs, int first, int stop,
          double factor, double divisor, double* __restrict__ found) {
    const int top = first + blockIdx.y * ROWS, left = blockIdx.x * COLUMNS;
    unsigned sums[DOWN][ACROSS];
    footrules<false>(orders, nullptr, count, jobs, top, left, sums);
#pragma unroll
    for (int r = 0; r < DOWN; ++r)
#pragma unroll
        for (int c = 0; c < ACROSS; ++c) {
            const int row = top + threadIdx.y * DOWN + r, column = left + 32 * c + threadIdx.x;
            if (row < stop && column < count)
                found[(long long)(row - first) * count + column] = factor * sums[r][c] / divisor;
        }
}

// For ranks first..stop, one bit per rank that is brighter and within range (equation 7).
// brighter[] never falls from one rank to the next, so blocks above the diagonal only write zeros.
extern "C" __global__ void __launch_bounds__(32 * WARPS, 2)
neighbours(const unsigned short* __restrict__ orders, const int* __restrict__ ranking,
           const int* __restrict__ brighter, const int* __restrict__ limits, int jobs,
           int first, int stop, unsigned* __restrict__ flags) {
    const int top = first + blockIdx.y * ROWS, left = blockIdx.x * COLUMNS;
    const int words = (stop + 31) / 32;
    unsigned sums[DOWN][ACROSS] = {};
    if (left < brighter[min(top + ROWS, stop) - 1])
        footrules<true>(orders, ranking, stop, jobs, top, left, sums);

    // Lane l keeps the word of row l / ACROSS, so that the warp stores once.
    const int lane = threadIdx.x, warp_top = top + threadIdx.y * DOWN;
    unsigned kept = 0;
#pragma unroll
    for (int r = 0; r < DOWN; ++r) {
        const int rank = min(warp_top + r, stop - 1), visible = brighter[rank];
        const unsigned limit = limits[rank];
#pragma unroll
        for (int c = 0; c < ACROSS; ++c) {
            const bool near = left + 32 * c + lane < visible && sums[r][c] < limit;
            const unsigned word = __ballot_sync(~0u, near);
            if (lane == r * ACROSS + c) kept = word;
        }
    }
    const int row = warp_top + lane / ACROSS, word = left / 32 + lane % ACROSS;
    if (row < stop && word < words) flags[(long long)(row - first) * words + word] = kept;
}
