// A team is the blocks that share one beam. They go through the same steps together, and each keeps
// its own copy of what they all know in shared memory. A team of one block needs no global barrier.

constexpr int THREADS = 128;
typedef unsigned long long Wide;

// In global memory, and zeros before the first launch. Each has a cache line to itself.
struct Counters {
    Wide arrivals, tickets;
    int found, taken, padding[26];
};

struct Team {
    Counters* counters;
    Wide* posts;  // a value for each of its threads
    Wide due;     // the arrivals that complete its last barrier
    int number, size, member;
};

__shared__ Team team;

#define EACH(index, count) for (int index = threadIdx.x; index < (count); index += THREADS)
#define TEAM_EACH(index, count) \
    for (int index = team.member * THREADS + threadIdx.x; index < (count); index += team.size * THREADS)

// Thread 0 calls this. Blocks join in the order in which they start, so that however few of them the
// device runs at once, they form whole teams, and none waits for a block that cannot start.
__device__ void join_team(int size, Counters* counters, Wide* posts) {
    const int ticket = size == 1 ? blockIdx.x : atomicAdd(&counters->tickets, 1ull) % gridDim.x;
    team.number = ticket / size, team.size = size, team.member = ticket % size;
    team.counters = counters + team.number, team.posts = posts + team.number * size * THREADS;
    team.due = *(volatile Wide*)&team.counters->arrivals / size * size;
}

// __syncthreads for the whole team, built as the grid barrier of CUDA's cooperative groups is.
__device__ void sync_team() {
    __syncthreads();
    if (team.size == 1) return;
    if (threadIdx.x == 0) {
        const Wide due = team.due += team.size;
        __threadfence();
        atomicAdd(&team.counters->arrivals, 1ull);
        while (*(volatile Wide*)&team.counters->arrivals < due) {
#if __CUDA_ARCH__ >= 700
            __nanosleep(32);
#endif
        }
        __threadfence();
    }
    __syncthreads();
}

struct Sum {
    __device__ Wide operator()(Wide first, Wide second) const { return first + second; }
};

struct Lower {
    __device__ Wide operator()(Wide first, Wide second) const { return min(first, second); }
};

// Fold, into `result`, the values of the threads that have this one's place in the team's first blocks.
template <class Fold>
__device__ __forceinline__ Wide across_team(Wide value, int members, Wide result, Fold fold) {
    if (team.size == 1) return members ? fold(result, value) : result;
    team.posts[team.member * THREADS + threadIdx.x] = value;
    sync_team();
    for (int member = 0; member < members; ++member) result = fold(result, team.posts[member * THREADS + threadIdx.x]);
    sync_team();
    return result;
}

__device__ int sum_across_team(int value, int members) { return across_team(value, members, 0, Sum()); }

// Over all threads of the block. A 64-bit atomic in shared memory would be a loop that they compete in.
template <class Fold>
__device__ __forceinline__ Wide fold_block(Wide value, Fold fold) {
    __shared__ Wide warps[THREADS / 32];
#pragma unroll
    for (int step = 16; step; step /= 2) value = fold(value, __shfl_xor_sync(~0u, value, step));
    if (threadIdx.x % 32 == 0) warps[threadIdx.x / 32] = value;
    __syncthreads();
    value = fold(fold(warps[0], warps[1]), fold(warps[2], warps[3]));
    __syncthreads();
    return value;
}

__device__ Wide lowest_in_team(Wide value) { return across_team(fold_block(value, Lower()), team.size, ~0ull, Lower()); }

// The sum of `value` over the block's threads before this one. `total` gets that over all of them.
__device__ int sum_before(int value, int& total) {
    __shared__ int warps[THREADS / 32];
    const int lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    int sum = value;
#pragma unroll
    for (int step = 1; step < 32; step *= 2) {
        const int earlier = __shfl_up_sync(~0u, sum, step);
        if (lane >= step) sum += earlier;
    }
    if (lane == 31) warps[warp] = sum;
    __syncthreads();
    for (int earlier = 0; earlier < warp; ++earlier) sum += warps[earlier];
    total = warps[0] + warps[1] + warps[2] + warps[3];
    __syncthreads();
    return sum - value;
}
