// What the two insertion kernels share, by the rules in gpu_dgso/backends/batches/ig.py. A warp takes
// each step together. SUM is the type of a search's values.

#include "common/hashing.cuh"
#include "common/warps.cuh"

constexpr int WARPS = 2, THRESHOLDS = 256;
struct State {
    long long trial, current, best, held, patience, turn, random, work;
};
constexpr unsigned STRIDE = 0x9E3779B9u;

typedef unsigned short Job;

// A lane's best move so far. Of equal costs, the lowest tiebreak wins.
struct Move {
    SUM cost;
    unsigned tiebreak;
    int target;
};

// Of the lanes that are tied, the one with the lowest tiebreak.
__device__ __forceinline__ int break_tie(bool tied, unsigned tiebreak) {
    const unsigned lowest = warp_min(tied ? tiebreak : ALL);
    return __ffs(__ballot_sync(ALL, tied && tiebreak == lowest)) - 1;
}

__device__ __forceinline__ void move_job(Job* order, int source, int target) {
    const int direction = target > source ? 1 : -1, count = (target - source) * direction;
    const Job job = order[source];
    for (int base = 0; base < count; base += 32) {
        const int step = base + threadIdx.x, position = source + direction * step;
        const Job next = step < count ? order[position + direction] : 0;
        __syncwarp();
        if (step < count) order[position] = next;
    }
    __syncwarp();
    if (threadIdx.x == 0) order[target] = job;
    __syncwarp();
}

__device__ __forceinline__ void copy_order(const Job* source, Job* target, int jobs) {
    for (int position = threadIdx.x; position < jobs; position += 32) target[position] = source[position];
    __syncwarp();
}
