// Insertion search by the rules in gpu_dgso/backends/batches/ig.py: one warp per search, and one lane
// per job of the window. gpu_dgso/backends/cpu/plain/sweep.py explains sides and edges.
//
// Defined at compile time:
//   SUM           an unsigned type that holds every sum, with its largest value to spare
//   MACHINES
//   IN_REGISTERS  1 to keep a lane's heads and times in registers, 0 to keep them in global memory
//   SEARCHES       how many should fit on a multiprocessor

#include "common/ig.cuh"

constexpr int WINDOW = 32;
constexpr int UNROLL = IN_REGISTERS ? MACHINES : 4;
constexpr SUM NEVER = ~(SUM)0;

struct __align__(16) Row {
    SUM at[(MACHINES + 3) / 4 * 4];
};

// The compiler merges no loads through a Row, so the sweep asks for four values at a time.
struct __align__(16) Four {
    SUM at[4];
};

__device__ __forceinline__ Four four_around(const Row& row, int k) {
    return reinterpret_cast<const Four*>(&row)[k / 4];
}

// One value per machine for this lane.
struct PerMachine {
#if IN_REGISTERS
    SUM at[MACHINES];
    __device__ PerMachine(SUM*) {}
    __device__ SUM& operator[](int k) { return at[k]; }
#else
    SUM* at;
    __device__ PerMachine(SUM* memory) : at(memory) {}
    __device__ SUM& operator[](int k) { return at[k * WINDOW]; }
#endif
};

// Rows known..to of one side's edges, with a lane per machine. rests holds a job's work from each
// machine on, which turns the recurrence along a row into a running maximum.
template <int DIRECTION>
__device__ __forceinline__ void extend_edges(const Row* __restrict__ times,
                                             const Row* __restrict__ rests, const Job* order,
                                             Row* edges, int known, int to) {
    const int lane = threadIdx.x;
    for (int base = 0; base < MACHINES && known < to; base += 32) {
        const int k = min(base + lane, MACHINES - 1);
        // Jobs are fetched two rows ahead and their times one, so that no row waits for a load.
        int job = order[DIRECTION * known];
        SUM edge = edges[known].at[k], next_rest = rests[job].at[k], next_time = times[job].at[k];
        job = order[DIRECTION * min(known + 1, to - 1)];
        for (int row = known; row < to; ++row) {
            const SUM rest = next_rest, time = next_time;
            next_rest = rests[job].at[k], next_time = times[job].at[k];
            job = order[DIRECTION * min(row + 2, to - 1)];
            if (base > 0 && lane == 0) edge = max(edge, edges[row + 1].at[base - 1]);
            edge += rest;
#pragma unroll
            for (int step = 1; step < 32 && step < MACHINES; step *= 2)
                edge = max(edge, __shfl_up_sync(ALL, edge, step));
            edge += time - rest;
            if (base + lane < MACHINES) edges[row + 1].at[k] = edge;
        }
        __syncwarp();
    }
}

// Cost this lane's job, now at `home` on this side, at every later position. All lanes are on the
// same row at once, so each load of times or tails is one broadcast.
template <int DIRECTION>
__device__ __forceinline__ void sweep(const Row* __restrict__ times, const Job* order, int size,
                                      const Row* near, const Row* far, int start, int home,
                                      unsigned salt, SUM* memory, Move& move) {
    if (home >= size) return;
    PerMachine own(memory), heads(memory + (IN_REGISTERS ? 0 : MACHINES * WINDOW));
    const Row &own_times = times[order[DIRECTION * home]], &own_heads = near[home];
#pragma unroll UNROLL
    for (int k = 0; k < MACHINES; ++k) own[k] = own_times.at[k], heads[k] = own_heads.at[k];

    // The job is fetched a row ahead, so that a row's loads depend on none of its others.
    int next = order[DIRECTION * min(start + 1, size - 1)];
#pragma unroll 1
    for (int row = start + 1; row < size; ++row) {
        const Row &passed = times[next], &tails = far[size - 1 - row];
        next = order[DIRECTION * min(row + 1, size - 1)];
        if (row <= home) continue;
        SUM head = 0, end = 0, cost = 0;
        Four work, rest;
#pragma unroll UNROLL
        for (int k = 0; k < MACHINES; ++k) {
            const int mirrored = MACHINES - 1 - k;
            if (k % 4 == 0) work = four_around(passed, k);
            if (k == 0 || mirrored % 4 == 3) rest = four_around(tails, mirrored);
            heads[k] = head = max(head, heads[k]) + work.at[k % 4];
            end = max(end, head) + own[k];
            cost = max(cost, end + rest.at[mirrored % 4]);
        }
        if (cost <= move.cost) {
            const int target = DIRECTION > 0 ? row : size - 1 - row;
            const unsigned tiebreak = mix(salt + target);
            if (cost < move.cost || tiebreak < move.tiebreak) move = {cost, tiebreak, target};
        }
    }
}

// tables is [times, rests] x sides x jobs. edges has 2 (jobs + 1) rows per search, and
// lane_memory 2 x MACHINES x WINDOW values unless IN_REGISTERS. Its state is in plain variables,
// because a struct like that of generic/insertion.cu spills registers on sm_120.
extern "C" __global__ void __launch_bounds__(32 * WARPS, SEARCHES / WARPS)
run_ig(const Row* __restrict__ tables, Job* orders, State* states, int count, int jobs, int steps,
     int removed, int partial, long long ceiling, const long long* __restrict__ thresholds,
     Row* edges, SUM* lane_memory) {
    const int lane = threadIdx.x;
    const long long search = (long long)blockIdx.x * WARPS + threadIdx.y;
    if (search >= count) return;
    Job* trial = orders + search * 3 * jobs;
    State* state = states + search;
    Row *heads = edges + search * 2 * (jobs + 1), *tails = heads + jobs + 1;
    SUM* memory = lane_memory + (IN_REGISTERS ? 0 : search * 2 * MACHINES * WINDOW + lane);
    const Row *times = tables, *mirror = tables + jobs;
    const Job* last = trial + jobs - 1;

    SUM makespan = state->trial, current = state->current, best = state->best;
    int held = state->held, patience = state->patience, known_heads = 0, known_tails = 0;
    unsigned turn = state->turn, random = state->random;
    long long evaluations = state->work;
    for (int k = lane; k < MACHINES; k += 32) heads[0].at[k] = tails[0].at[k] = 0;
    __syncwarp();

    for (int step = 0; step < steps; ++step) {
        if (patience == 0 && held == 0) {
            const long long allowed = (long long)current + thresholds[mix(random += STRIDE) % THRESHOLDS];
            const bool accepted = (long long)makespan <= min(ceiling, allowed);
            copy_order(accepted ? trial : trial + jobs, accepted ? trial + jobs : trial, jobs);
            if (accepted) current = makespan;
            for (; held < removed; ++held)
                move_job(trial, held + __umulhi(mix(random += STRIDE), jobs - held), held);
            patience = partial || removed == 0 ? (jobs - removed + WINDOW - 1) / WINDOW : 0;
            known_heads = known_tails = 0;
        }
        const bool rebuilding = patience == 0;
        held -= rebuilding;
        Job* order = trial + held;
        const int size = jobs - held, windows = (size + WINDOW - 1) / WINDOW;
        const int moving = rebuilding ? 1 : min(WINDOW, size);
        const int first = rebuilding ? 0 : turn++ % windows * (size - moving) / max(1, windows - 1);
        if (rebuilding) known_heads = 0;

        extend_edges<1>(times, times + 2 * jobs, order, heads, known_heads, first + moving);
        extend_edges<-1>(mirror, mirror + 2 * jobs, last, tails, known_tails, size - first);
        known_heads = max(known_heads, first + moving);
        known_tails = max(known_tails, size - first);
        SUM longest = 0;
        for (int k = lane; k < MACHINES; k += 32)
            longest = max(longest, heads[first].at[k] + tails[size - first].at[MACHINES - 1 - k]);
        const SUM present = ~warp_min(~longest);

        const unsigned lane_salt = mix(random += STRIDE), salt = mix(random + STRIDE);
        const bool active = lane < moving;
        Move move = {rebuilding && active ? present : NEVER, mix(salt), 0};
        sweep<1>(times, order, size, heads, tails, first, active ? first + lane : size, salt, memory, move);
        if (!rebuilding)
            sweep<-1>(mirror, last, size, tails, heads, size - first - moving,
                      active ? size - 1 - first - lane : size, salt, memory, move);
        evaluations += moving * (size - 1 + rebuilding);

        const SUM cost = warp_min(move.cost);
        if (cost <= present) {
            const unsigned tiebreak = mix(lane_salt + first + lane);
            const unsigned lowest = warp_min(move.cost == cost ? tiebreak : ALL);
            const int winner = __ffs(__ballot_sync(ALL, move.cost == cost && tiebreak == lowest)) - 1;
            const int source = first + winner, target = __shfl_sync(ALL, move.target, winner);
            random += STRIDE;
            move_job(order, source, target);
            known_heads = min(known_heads, min(source, target));
            known_tails = min(known_tails, size - 1 - max(source, target));
        }
        patience = rebuilding ? (held ? 0 : windows) : (cost < present ? windows : patience - 1);
        makespan = min(cost, present);
        __syncwarp();
        if (held == 0 && makespan < best) {
            best = makespan;
            copy_order(trial, trial + 2 * jobs, jobs);
        }
    }

    if (lane == 0) {
        state->trial = makespan, state->current = current, state->best = best;
        state->held = held, state->patience = patience, state->turn = turn;
        state->random = random, state->work = evaluations;
    }
}
