// Generic insertion search by the rules in gpu_dgso/backends/batches/ig.py: one warp per search, and
// one lane per position in which the moving job is tried. SEARCHES should fit on a multiprocessor.

#include "generic/front.cuh"
#include "common/ig.cuh"

constexpr int POSITIONS = 31;  // The last lane takes no job, and carries the prefix to the next positions.
constexpr SUM NEVER = (1ull << (8 * sizeof(SUM) - 1)) - 1;

// What a sweep moves: the job at position `first` of the order's `size`.
struct Window {
    Job* order;
    int size, first;
    bool rebuilding;
};

struct Search {
    Job* trial;
    int jobs, held, patience;
    SUM trial_cost, current, best;
    unsigned turn, random;
    long long evaluations;

    __device__ Search(Job* orders, const State* state, int jobs)
        : trial(orders), jobs(jobs), held(state->held), patience(state->patience), trial_cost(state->trial),
          current(state->current), best(state->best), turn(state->turn), random(state->random),
          evaluations(state->work) {}

    __device__ __forceinline__ void destruct_if_done(int removed, int partial, long long ceiling,
                                                     const long long* thresholds) {
        if (patience || held) return;
        const long long allowed = (long long)current + thresholds[mix(random += STRIDE) % THRESHOLDS];
        const bool accepted = (long long)trial_cost <= min(ceiling, allowed);
        copy_order(accepted ? trial : trial + jobs, accepted ? trial + jobs : trial, jobs);
        trial_cost = current = accepted ? trial_cost : current;
        for (; held < removed; ++held) move_job(trial, held + __umulhi(mix(random += STRIDE), jobs - held), held);
        patience = partial || removed == 0 ? jobs - removed : 0;
    }

    __device__ __forceinline__ void next_window() { held -= patience == 0, turn += patience != 0; }

    __device__ __forceinline__ Window window() const {
        const bool rebuilding = patience == 0;
        const int size = jobs - held, first = rebuilding ? 0 : (turn - 1) % size;
        return {trial + held, size, first, rebuilding};
    }

    // Record a sweep, whose best move gave `cost`.
    __device__ __forceinline__ void note(const Window& window, SUM cost, SUM present) {
        patience = window.rebuilding ? (held ? 0 : window.size) : (cost < present ? window.size : patience - 1);
        trial_cost = min(cost, present);
        evaluations += window.size - 1 + window.rebuilding;
        __syncwarp();
        if (held == 0 && trial_cost < best) {
            best = trial_cost;
            copy_order(trial, trial + 2 * jobs, jobs);
        }
    }

    __device__ void save(State* state) const {
        __syncwarp();
        if (threadIdx.x) return;
        state->trial = trial_cost, state->current = current, state->best = best;
        state->held = held, state->patience = patience, state->turn = turn;
        state->random = random, state->work = evaluations;
    }
};

// Entry i of `tails` gets the jobs from `rest[i]` on.
__device__ __forceinline__ void write_tails(const Shop& shop, const Job* rest, int count, int jobs, Front* tails) {
    Front front;
    front.clear(jobs);
#pragma unroll 1
    for (int at = count; at >= 0; --at) {
        if (at < count) front.append<true>(shop, rest[at]);
        if (threadIdx.x == 0) tails[at] = front;
    }
    __syncwarp();
}

// The cost of order[0] in this lane's position, from `base` on. One above `cutoff` may be inexact.
// fronts[0] is the prefix at `base`, and the others are tails.
__device__ __forceinline__ SUM evaluate_position(const Shop& shop, const Job* order, int size, int jobs, int base,
                                          SUM cutoff, Front* fronts) {
    const int position = base + threadIdx.x, ramp = min(base + POSITIONS, size);
    const bool carries = threadIdx.x == POSITIONS, tried = !carries && position < size;
    Front front;
    if (base) front = fronts[0];
    else front.clear(jobs);
    __syncwarp();
    // All lanes are at the same position, so they load three different jobs at most.
    const int stop = position >= size ? 0 : carries ? ramp : IS_SUM ? size : position + 1;
#pragma unroll 1
    for (int at = base; at < stop && (carries || front.value <= cutoff); ++at)
        front.append<false>(shop, order[at < position ? at + 1 : at == position ? 0 : at]);
    if (carries) fronts[0] = front;
    __syncwarp();
    return !tried ? NEVER : IS_SUM ? front.value : front.joined(shop, fronts[1 + position]);
}

// What a lane knows of the positions that its sweep has tried so far.
struct Sweep {
    SUM cutoff, present, cost, tiebreak, target;
};

// Each search has one front, and for the makespan one more per job. A launch tries the positions from
// `first` to `stop` only. If those are not all, it makes one step, and `sweeps` has a record per lane.
extern "C" __global__ void __launch_bounds__(32 * WARPS, SEARCHES / WARPS)
run_ig(const Row* rows, const SUM* delays, const long long* starts, Job* orders, State* states, int count,
     int jobs, int steps, int removed, int partial, long long ceiling, const long long* __restrict__ thresholds,
     SUM* scratch, SUM* sweeps, int first, int stop) {
    const long long number = (long long)blockIdx.x * WARPS + threadIdx.y;
    if (number >= count) return;
    const Shop shop = {rows, delays, starts};
    Front* fronts = reinterpret_cast<Front*>(scratch) + number * (IS_SUM ? 1 : 1 + jobs);
    Sweep* sweep = reinterpret_cast<Sweep*>(sweeps) + number * 32 + threadIdx.x;
    Search search(orders + number * 3 * jobs, states + number, jobs);

    for (int step = 0; step < steps; ++step) {
        if (!first) search.destruct_if_done(removed, partial, ceiling, thresholds), search.next_window();
        const Window window = search.window();
        const int size = window.size, source = window.first;
        if (!first) {
            move_job(window.order, source, 0);
            if (!IS_SUM) write_tails(shop, window.order + 1, size - 1, jobs, fronts + 1);
            search.random += STRIDE;
        }
        const unsigned salt = mix(search.random + STRIDE);
        SUM cutoff = IS_SUM && !search.held && !window.rebuilding ? search.trial_cost : NEVER, present = NEVER;
        Move move = {NEVER, 0, 0};
        if (first)
            cutoff = sweep->cutoff, present = sweep->present,
            move = {sweep->cost, (unsigned)sweep->tiebreak, (int)sweep->target};
        for (int base = first; base < min(size, stop); base += POSITIONS) {
            const SUM cost = evaluate_position(shop, window.order, size, jobs, base, cutoff, fronts);
            const int position = base + threadIdx.x;
            const unsigned tiebreak = mix(salt + position);
            if (position == source) present = min(present, cost);
            if ((window.rebuilding || position != source) &&
                (cost < move.cost || (cost == move.cost && tiebreak < move.tiebreak)))
                move = {cost, tiebreak, position};
            if (IS_SUM) cutoff = min(cutoff, warp_min(cost));
        }
        if (stop < jobs) {
            *sweep = {cutoff, present, move.cost, (SUM)move.tiebreak, move.target};
            break;
        }
        present = warp_min(present);
        const SUM cost = warp_min(move.cost);
        int target = source;
        if (cost <= present) {
            target = __shfl_sync(ALL, move.target, break_tie(move.cost == cost, move.tiebreak));
            search.random += STRIDE;
        }
        move_job(window.order, 0, target);
        search.note(window, cost, present);
    }
    search.save(states + number);
}
