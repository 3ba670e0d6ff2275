// A variant's insertion search by the rules in gpu_dgso/backends/batches/ig.py: one warp per walker, and
// one lane per slot in which the moving job is tried. WALKERS should fit on a multiprocessor.

#include "generic/front.cuh"
#include "common/ig.cuh"

constexpr int SLOTS = 31;  // The last lane takes no job, and carries the prefix to the next slots.
constexpr SUM NEVER = (1ull << (8 * sizeof(SUM) - 1)) - 1;

// What a sweep moves: the job at position `first` of the order's `size`.
struct Window {
    Job* order;
    int size, first;
    bool rebuilding;
};

struct Walker {
    Job* trial;
    int jobs, held, patience;
    SUM makespan, current, best;
    unsigned turn, random;
    long long priced;

    __device__ Walker(Job* orders, const long long* mark, int jobs)
        : trial(orders), jobs(jobs), held(mark[HELD]), patience(mark[PATIENCE]), makespan(mark[TRIAL]),
          current(mark[CURRENT]), best(mark[BEST]), turn(mark[TURN]), random(mark[RANDOM]), priced(mark[PRICED]) {}

    __device__ __forceinline__ void kick_if_done(int removed, int partial, long long ceiling, const long long* allowances) {
        if (patience || held) return;
        const long long allowed = (long long)current + allowances[mix(random += STRIDE) % ALLOWANCES];
        const bool accepted = (long long)makespan <= min(ceiling, allowed);
        copy_order(accepted ? trial : trial + jobs, accepted ? trial + jobs : trial, jobs);
        makespan = current = accepted ? makespan : current;
        for (; held < removed; ++held) move_job(trial, held + __umulhi(mix(random += STRIDE), jobs - held), held);
        patience = partial || removed == 0 ? jobs - removed : 0;
    }

    __device__ __forceinline__ Window next_window() {
        const bool rebuilding = patience == 0;
        held -= rebuilding;
        const int size = jobs - held, first = rebuilding ? 0 : turn++ % size;
        return {trial + held, size, first, rebuilding};
    }

    // Record a sweep, whose best move gave `price`.
    __device__ __forceinline__ void note(const Window& window, SUM price, SUM present) {
        patience = window.rebuilding ? (held ? 0 : window.size) : (price < present ? window.size : patience - 1);
        makespan = min(price, present);
        priced += window.size - 1 + window.rebuilding;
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

// Entry i of `tails` gets the jobs from `rest[i]` on.
__device__ __forceinline__ void write_tails(const Shop& shop, const Job* rest, int count, int jobs, Line* tails) {
    Line line;
    line.clear(jobs);
#pragma unroll 1
    for (int at = count; at >= 0; --at) {
        if (at < count) line.append<true>(shop, rest[at]);
        if (threadIdx.x == 0) tails[at] = line;
    }
    __syncwarp();
}

// The price of order[0] in this lane's slot, from `base` on. One above `cut` may be inexact.
// lines[0] is the prefix at `base`, and the others are tails.
__device__ __forceinline__ SUM price_slot(const Shop& shop, const Job* order, int size, int jobs, int base,
                                          SUM cut, Line* lines) {
    const int slot = base + threadIdx.x, ramp = min(base + SLOTS, size);
    const bool carries = threadIdx.x == SLOTS, tried = !carries && slot < size;
    Line line;
    if (base) line = lines[0];
    else line.clear(jobs);
    __syncwarp();
    // All lanes are at the same position, so they load three different jobs at most.
    const int stop = slot >= size ? 0 : carries ? ramp : SUMMED ? size : slot + 1;
#pragma unroll 1
    for (int at = base; at < stop && (carries || line.value <= cut); ++at)
        line.append<false>(shop, order[at < slot ? at + 1 : at == slot ? 0 : at]);
    if (carries) lines[0] = line;
    __syncwarp();
    return !tried ? NEVER : SUMMED ? line.value : line.joined(shop, lines[1 + slot]);
}

// Each walker has one line, and for the makespan one more per job.
extern "C" __global__ void __launch_bounds__(32 * WARPS, WALKERS / WARPS)
walk(const Row* rows, const SUM* delays, const long long* starts, Job* orders, long long* marks, int count,
     int jobs, int steps, int removed, int partial, long long ceiling, const long long* __restrict__ allowances,
     SUM* scratch) {
    const long long number = (long long)blockIdx.x * WARPS + threadIdx.y;
    if (number >= count) return;
    const Shop shop = {rows, delays, starts};
    Line* lines = reinterpret_cast<Line*>(scratch) + number * (SUMMED ? 1 : 1 + jobs);
    Walker walker(orders + number * 3 * jobs, marks + number * MARKS, jobs);

    for (int step = 0; step < steps; ++step) {
        walker.kick_if_done(removed, partial, ceiling, allowances);
        const Window window = walker.next_window();
        const int size = window.size, source = window.first;
        move_job(window.order, source, 0);
        if (!SUMMED) write_tails(shop, window.order + 1, size - 1, jobs, lines + 1);

        walker.random += STRIDE;
        const unsigned salt = mix(walker.random + STRIDE);
        SUM cut = SUMMED && !walker.held && !window.rebuilding ? walker.makespan : NEVER, present = NEVER;
        Move move = {NEVER, 0, 0};
        for (int base = 0; base < size; base += SLOTS) {
            const SUM price = price_slot(shop, window.order, size, jobs, base, cut, lines);
            const int slot = base + threadIdx.x;
            const unsigned luck = mix(salt + slot);
            if (slot == source) present = min(present, price);
            if ((window.rebuilding || slot != source) && (price < move.price || (price == move.price && luck < move.luck)))
                move = {price, luck, slot};
            if (SUMMED) cut = min(cut, warp_min(price));
        }
        present = warp_min(present);
        const SUM price = warp_min(move.price);
        int target = source;
        if (price <= present) {
            target = __shfl_sync(ALL, move.target, luckiest(move.price == price, move.luck));
            walker.random += STRIDE;
        }
        move_job(window.order, 0, target);
        walker.note(window, price, present);
    }
    walker.save(marks + number * MARKS);
}
