// A walker's steps around its sweeps, by the rules in gpu_dgso/backends/walkers.py. A warp takes
// them together. SUM is the type of its values.

#include "hashing.cuh"
#include "warps.cuh"

constexpr int WARPS = 2, ALLOWANCES = 256;
enum { TRIAL, CURRENT, BEST, HELD, PATIENCE, TURN, RANDOM, PRICED, MARKS };
constexpr unsigned STRIDE = 0x9E3779B9u;

typedef unsigned short Job;

// A lane's best move so far. Of equal prices, the lowest luck wins.
struct Move {
    SUM price;
    unsigned luck;
    int target;
};

// Of the lanes that are tied, the one with the lowest luck.
__device__ __forceinline__ int luckiest(bool tied, unsigned luck) {
    const unsigned lowest = warp_min(tied ? luck : ALL);
    return __ffs(__ballot_sync(ALL, tied && luck == lowest)) - 1;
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

// What a sweep moves: `moving` of the order's `size` jobs, from position `first` on.
struct Window {
    Job* order;
    int size, first, moving;
    bool rebuilding;
};

// A sweep moves MOST jobs at most.
template <int MOST>
struct Walker {
    Job* trial;
    int jobs, held, patience;
    SUM makespan, current, best;
    unsigned turn, random;
    long long priced;

    __device__ Walker(Job* orders, const long long* mark, int jobs)
        : trial(orders), jobs(jobs), held(mark[HELD]), patience(mark[PATIENCE]), makespan(mark[TRIAL]),
          current(mark[CURRENT]), best(mark[BEST]), turn(mark[TURN]), random(mark[RANDOM]), priced(mark[PRICED]) {}

    __device__ __forceinline__ bool kick_if_done(int removed, int partial, long long ceiling, const long long* allowances) {
        if (patience || held) return false;
        const long long allowed = (long long)current + allowances[mix(random += STRIDE) % ALLOWANCES];
        const bool accepted = (long long)makespan <= min(ceiling, allowed);
        copy_order(accepted ? trial : trial + jobs, accepted ? trial + jobs : trial, jobs);
        makespan = current = accepted ? makespan : current;
        for (; held < removed; ++held) move_job(trial, held + __umulhi(mix(random += STRIDE), jobs - held), held);
        patience = partial || removed == 0 ? (jobs - removed + MOST - 1) / MOST : 0;
        return true;
    }

    __device__ __forceinline__ Window next_window() {
        const bool rebuilding = patience == 0;
        held -= rebuilding;
        const int size = jobs - held, windows = (size + MOST - 1) / MOST, moving = rebuilding ? 1 : min(MOST, size);
        const int first = rebuilding ? 0 : turn++ % windows * (size - moving) / max(1, windows - 1);
        return {trial + held, size, first, moving, rebuilding};
    }

    // Record a sweep, whose best move gave `price`.
    __device__ __forceinline__ void note(const Window& window, SUM price, SUM present) {
        const int windows = (window.size + MOST - 1) / MOST;
        patience = window.rebuilding ? (held ? 0 : windows) : (price < present ? windows : patience - 1);
        makespan = min(price, present);
        priced += window.moving * (window.size - 1 + window.rebuilding);
        __syncwarp();
        if (held == 0 && makespan < best) {
            best = makespan;
            copy_order(trial, trial + 2 * jobs, jobs);
        }
    }

    __device__ void save(long long* mark) const {
        if (threadIdx.x) return;
        mark[TRIAL] = makespan, mark[CURRENT] = current, mark[BEST] = best;
        mark[HELD] = held, mark[PATIENCE] = patience, mark[TURN] = turn;
        mark[RANDOM] = random, mark[PRICED] = priced;
    }
};
