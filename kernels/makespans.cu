// The makespan of every order in a batch: one thread per order, the recurrence in registers.
//
// Defined at compile time:
//   TIME         the type that stores a time; arithmetic is never narrower than 32 bits
//   SUM          a type that holds any makespan
//   STRIP        machines whose completion times a thread keeps in registers
//   STRIPS       passes over the order; each hands its last machine's times to the next
//   STAGED_JOBS  room for one strip's times in shared memory, or 0 to read them from global memory

constexpr int BLOCK = 128;
constexpr int DEPTH = 16;  // positions per tile: one 32-byte sector of each order
constexpr int PER_CHUNK = 16 / sizeof(TIME);
constexpr int CHUNKS = (STRIP + PER_CHUNK - 1) / PER_CHUNK;

struct __align__(16) Chunk {
    TIME at[PER_CHUNK];
};

// A two-way dot product with (1, 0) or (0, 1) unpacks a 16-bit time and adds it in one instruction.
__device__ __forceinline__ SUM plus(SUM start, const Chunk& chunk, int k) {
    if constexpr (sizeof(TIME) == 2 && sizeof(SUM) == 4) {
        unsigned pair;
        memcpy(&pair, &chunk.at[k & ~1], sizeof pair);
        return __dp2a_lo(pair, k % 2 ? 0x100u : 1u, start);
    } else {
        return start + chunk.at[k];
    }
}

// times is strips x jobs x CHUNKS. carry is jobs x count, and unused with one strip.
extern "C" __global__ void __launch_bounds__(BLOCK)
makespans(const Chunk* __restrict__ times, const unsigned short* __restrict__ orders, int count,
          int jobs, SUM* __restrict__ carry, long long* __restrict__ found) {
    // Rows of nine words put the 32 threads of a warp in 32 different banks.
    __shared__ unsigned short tile[BLOCK][DEPTH + 2];
    const int thread = threadIdx.x;
    const long long first = (long long)blockIdx.x * BLOCK;
    const int present = (int)min((long long)BLOCK, count - first);
    const unsigned short* own_orders = orders + first * jobs;
    SUM finish = 0;

    for (int strip = 0; strip < STRIPS; ++strip) {
        const Chunk* table = times + strip * jobs * CHUNKS;
#if STAGED_JOBS
        __shared__ Chunk staged[STAGED_JOBS * CHUNKS];
        __syncthreads();
        for (int i = thread; i < jobs * CHUNKS; i += BLOCK) staged[i] = table[i];
        table = staged;
#endif
        SUM done[STRIP] = {};
        for (int start = 0; start < jobs; start += DEPTH) {
            const int depth = min(DEPTH, jobs - start), column = thread % DEPTH;
            __syncthreads();
            if (column < depth)
                for (int row = thread / DEPTH; row < present; row += BLOCK / DEPTH)
                    tile[row][column] = own_orders[row * jobs + start + column];
            __syncthreads();
            if (thread >= present) continue;

#pragma unroll 2
            for (int i = 0; i < depth; ++i) {
                const Chunk* job = table + tile[thread][i] * CHUNKS;
                const long long slot = (long long)(start + i) * count + first + thread;
                finish = strip > 0 ? carry[slot] : 0;
#pragma unroll
                for (int c = 0; c < CHUNKS; ++c) {
                    const Chunk chunk = job[c];
#pragma unroll
                    for (int k = c * PER_CHUNK; k < (c + 1) * PER_CHUNK && k < STRIP; ++k)
                        done[k] = finish = plus(max(finish, done[k]), chunk, k % PER_CHUNK);
                }
                if (strip + 1 < STRIPS) carry[slot] = finish;
            }
        }
    }
    if (thread < present) found[first + thread] = finish;
}
