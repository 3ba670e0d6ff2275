// What the two beam kernels share: a team's place in its batch, and how it goes through a level.
// A launch does a bounded amount of work, and each team then saves its progress in global memory.

#include "common/teams.cuh"

constexpr int LEVEL_NODES = 12, NODE_JOBS = 20;

typedef unsigned short Job;
// A child's key, above its pick, which is its parent's index above its job. Lower is better.
typedef unsigned long long Rank;
constexpr Rank WORST = ~0ull;

// All that a team must remember between launches. Zeros mean that it has no search.
struct Progress {
    int busy, beam, in_run, depth, count, first, side, complete, found, pile;
    long long work;
    Rank threshold;
};

// The kernels' last arguments. No run is wider than `capacity`, a multiple of 32, or longer than
// `longest`. Each team has its counters and progress, and this much of each array:
//   ranks  two piles of 2 capacity + 32 for each of its threads, and 4 capacity for the duplicates
//   ints   longest x capacity for the parent links, capacity + 1 starts, and `longest` sides
//   posts  one for each of its threads
// It stops after `quota` steps, each of which scores one job for a parent in each thread.
#define TEAM_PARAMETERS                                                                                \
    Rank *ranks, int *ints, Wide *posts, long long *counters, long long *saved, int beams, int team_size, \
        int capacity, int longest, int quota

struct Levels {
    Rank* piles;
    int *links, *starts, *sides, *taken;
    Progress* saved;
    long long pile_length;
    int beams, capacity, shift;
};

// In shared memory these cost no registers. Thread 0 writes them, between barriers.
__shared__ Progress progress;
__shared__ Levels levels;

// Thread 0 calls this first.
__device__ __forceinline__ void resume(TEAM_PARAMETERS) {
    Counters* all = reinterpret_cast<Counters*>(counters);
    join_team(team_size, all, posts);
    const long long number = team.number;
    levels.beams = beams, levels.capacity = capacity, levels.taken = &all->taken;
    levels.pile_length = 2ll * capacity + 32 * THREADS * team_size;
    levels.piles = ranks + number * (2 * levels.pile_length + 4ll * capacity);
    levels.links = ints + number * (longest + 1) * (capacity + 1);
    levels.starts = levels.links + (long long)longest * capacity, levels.sides = levels.starts + capacity + 1;
    progress = *(levels.saved = reinterpret_cast<Progress*>(saved) + number);
}

__device__ __forceinline__ void suspend() {
    if (threadIdx.x == 0 && team.member == 0) *levels.saved = progress;
}

// Keep the team's search while `has_run` says so of it, or else take another. Thread 0 of each block
// then calls `describe`. Returns false if no search is left.
template <class HasRun, class Describe>
__device__ __forceinline__ bool take_run(HasRun has_run, Describe describe) {
    __syncthreads();  // All threads are done with the last run's description.
    int beam = 0;
    if (threadIdx.x == 0 && team.member == 0) {
        beam = progress.busy ? progress.beam : atomicAdd(levels.taken, 1);
        while (beam < levels.beams && !has_run(beam)) beam = atomicAdd(levels.taken, 1);
    }
    beam = sum_across_team(beam, 1);
    if (threadIdx.x == 0 && (progress.busy = beam < levels.beams)) describe(progress.beam = beam);
    __syncthreads();
    return progress.busy;
}

__device__ void leave_run() {
    __syncthreads();
    if (threadIdx.x == 0) progress.in_run = progress.work = 0;
    __syncthreads();
}

// That of a run that goes on to its end.
__device__ long long beam_work(long long size, long long width) {
    return (size * (size + 1) / 2 + size * NODE_JOBS) * (width + LEVEL_NODES);
}

__device__ __forceinline__ int pick_of(int parent, int job) { return parent << levels.shift | job; }
__device__ __forceinline__ int parent_of(int pick) { return pick >> levels.shift; }
__device__ __forceinline__ int job_of(int pick) { return pick & ((1 << levels.shift) - 1); }
__device__ __forceinline__ int* links_of(int depth) { return levels.links + (long long)depth * levels.capacity; }

// Begin a level whose `count` nodes the team has just written, with `left` jobs still to place.
__device__ void enter_level(int depth, int count, int left) {
    __syncthreads();
    if (threadIdx.x == 0) {
        progress.in_run = 1, progress.depth = depth, progress.count = count;
        progress.first = progress.found = 0, progress.threshold = WORST;
        if (count && left) progress.work += (long long)(count + LEVEL_NODES) * (left + NODE_JOBS);
        if (team.member == 0) team.counters->found = 0;
    }
    sync_team();
}

// A thread's part in scoring the level's next parents. If there are fewer of those than threads, the
// warps of a block share out their jobs.
struct Share {
    int parent;
    unsigned jobs;  // which of each 32

    __device__ Share() {
        const int each = (progress.count - progress.first + team.size - 1) / team.size;
        const int span = each > 64 ? THREADS : each > 32 ? 64 : 32;
        parent = progress.first + team.member * span + threadIdx.x % span;
        jobs = (span == THREADS ? ~0u : span == 64 ? 0x55555555u : 0x11111111u) << threadIdx.x / span;
        if (parent >= progress.count) parent = progress.count - 1, jobs = 0;
    }
};

// Go on to the level's next parents, and say if there are any.
__device__ __forceinline__ bool next_parents() {
    const int first = progress.first + team.size * THREADS;
    const bool more = first < progress.count;
    __syncthreads();
    if (threadIdx.x == 0) progress.first = first;
    __syncthreads();
    return more;
}
