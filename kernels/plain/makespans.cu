// The makespan of every order in a batch: one thread per order, the recurrence in registers.
// Latency limits it, so no load is needed soon after it is issued, and many warps share one table.
//
// Defined at compile time:
//   TIME         the type that stores a time; arithmetic is never narrower than 32 bits
//   SUM          a type that holds any makespan
//   STRIP        machines whose completion times a thread keeps in registers
//   STRIPS       passes over the order; each hands its last machine's times to the next
//   STAGED_JOBS  rows of times that fit in shared memory, or 0 to read them from global memory

constexpr int BLOCK = 256;
constexpr int DEPTH = 16;  // positions per tile: one 32-byte sector of each order
constexpr int ABREAST = 4;  // jobs whose chains of additions overlap
constexpr int PER_CHUNK = 8 / sizeof(TIME);
constexpr int CHUNKS = (STRIP + PER_CHUNK - 1) / PER_CHUNK;

typedef unsigned long long Chunk;

// A dot product with a single 1 unpacks a narrow time and adds it in one instruction.
__device__ __forceinline__ SUM plus(SUM start, Chunk chunk, int k) {
#if __CUDA_ARCH__ >= 610
    if constexpr (sizeof(TIME) < 4 && sizeof(SUM) == 4) {
        constexpr int PER_WORD = PER_CHUNK / 2;
        const unsigned word = chunk >> 32 * (k / PER_WORD), pick = 1u << 8 * (k % PER_WORD);
        return PER_WORD == 4 ? __dp4a(word, pick, start) : __dp2a_lo(word, pick, start);
    }
#endif
    return start + (TIME)(chunk >> 8 * sizeof(TIME) * k);
}

// This thread's part of a tile: one position of every sixteenth order. Past the end of an order
// comes job `jobs`, which takes no time.
struct Column {
    unsigned short at[DEPTH];

    __device__ __forceinline__ void fetch(const unsigned short* orders, int present, int jobs, int start) {
        const int position = start + threadIdx.x % DEPTH;
#pragma unroll
        for (int i = 0; i < DEPTH; ++i) {
            const int row = threadIdx.x / DEPTH + i * (BLOCK / DEPTH);
            at[i] = row < present && position < jobs ? orders[row * jobs + position] : jobs;
        }
    }
};

// times is strips x (jobs + 1) x CHUNKS. carry is jobs x count, and unused with one strip.
extern "C" __global__ void __launch_bounds__(BLOCK)
makespans(const Chunk* __restrict__ times, const unsigned short* __restrict__ orders, int count,
          int jobs, SUM* __restrict__ carry, long long* __restrict__ found) {
    // Rows of nine words put the 32 threads of a warp in 32 different banks.
    __shared__ unsigned short tile[BLOCK][DEPTH + 2];
    const int thread = threadIdx.x;
    const long long first = (long long)blockIdx.x * BLOCK;
    const int present = (int)min((long long)BLOCK, count - first);
    SUM finish = 0;

    for (int strip = 0; strip < STRIPS; ++strip) {
        const Chunk* table = times + strip * (jobs + 1) * CHUNKS;
        Column next;
        next.fetch(orders + first * jobs, present, jobs, 0);
#if STAGED_JOBS
        __shared__ Chunk staged[STAGED_JOBS * CHUNKS];
        __syncthreads();
        for (int i = thread; i < (jobs + 1) * CHUNKS; i += BLOCK) staged[i] = table[i];
        table = staged;
#endif
        SUM done[STRIP] = {};
        for (int start = 0; start < jobs; start += DEPTH) {
            __syncthreads();
#pragma unroll
            for (int i = 0; i < DEPTH; ++i)
                tile[thread / DEPTH + i * (BLOCK / DEPTH)][thread % DEPTH] = next.at[i];
            __syncthreads();
            next.fetch(orders + first * jobs, present, jobs, start + DEPTH);
            if (thread >= present) continue;

#pragma unroll 1
            for (int group = 0; group < min(DEPTH, jobs - start); group += ABREAST)
#pragma unroll
                for (int i = 0; i < ABREAST; ++i) {
                    const Chunk* job = table + tile[thread][group + i] * CHUNKS;
                    const int position = start + group + i;
                    const long long slot = (long long)position * count + first + thread;
                    finish = strip > 0 && position < jobs ? carry[slot] : 0;
#pragma unroll
                    for (int c = 0; c < CHUNKS; ++c) {
                        const Chunk chunk = job[c];
#pragma unroll
                        for (int k = c * PER_CHUNK; k < (c + 1) * PER_CHUNK && k < STRIP; ++k)
                            done[k] = finish = plus(max(finish, done[k]), chunk, k % PER_CHUNK);
                    }
                    if (strip + 1 < STRIPS && position < jobs) carry[slot] = finish;
                }
        }
    }
    if (thread < present) found[first + thread] = finish;
}
