// Beam search by the rules in gpu_dgso/backends/batches/beam.py: a team of blocks per search, and a
// thread per node. The first block of a team does what is too little to share.
// It needs --fmad=false: the CPU fuses the multiply-adds that are written out here, and no others.
//
// Defined at compile time:
//   MACHINES
//   IN_REGISTERS  1 to keep a node's frame in registers, 0 to keep it in global memory
//   NARROW        1 if a node's times fit in 16 bits
//   BLOCKS        how many blocks should fit on a multiprocessor

#include "common/hashing.cuh"
#include "common/beam_levels.cuh"
#include "common/beam_selection.cuh"
#include "plain/beam_state.cuh"
#include "plain/beam_scores.cuh"

struct Batch {
    Job* orders;
    State* states;
    const Plan* runs;
    const float *position_bias, *weights, *job_bias, *idle_weights;
    int runs_each, levels;
};

__shared__ Batch batch;

// Add jobs to a prefix's completion times or, on side 1, to a suffix's tails. The machines work on
// a diagonal, each a job behind the one before it, and hand their ends on through `relay`.
__device__ void advance(const Job* order, int count, int side, long long* edges) {
    long long* relay = space.edges + 3 * MACHINES;
    for (int step = 0; count && step < count + MACHINES - 1; ++step) {
        EACH(k, MACHINES) {
            const int position = step - k, machine = machine_of(side, k);
            if (position < 0 || position >= count) continue;
            const long long ready = k ? relay[(~step & 1) * MACHINES + k - 1] : 0;
            const int job = order[side ? -position : position];
            const long long time = shop.times[job * MACHINES + machine];
            relay[(step & 1) * MACHINES + k] = edges[machine] = max(ready, edges[machine]) + time;
        }
        __syncthreads();
    }
}

__device__ __forceinline__ const Plan* next_plan(int beam) {
    return batch.runs + 1ll * beam * batch.runs_each + batch.states[beam].done;
}

// Skip a search's runs until one is sure to fit its budget.
__device__ bool has_run(int beam) {
    for (State* state = batch.states + beam; state->done < batch.runs_each && !state->bound; ++state->done) {
        const long long most = beam_work(next_plan(beam)->size, next_plan(beam)->width) + RUN_JOBS * shop.jobs;
        if (state->work + most <= state->budget) return true;
    }
    return false;
}

__device__ void describe_run(int beam) {
    const Plan* plan = next_plan(beam);
    run.state = batch.states + beam;
    run.start = plan->start, run.size = plan->size, run.width = plan->width;
    run.by_share = plan->by_share, run.exact_limit = run.state->cost - plan->gain + 1;
    run.order = batch.orders + 1ll * beam * shop.jobs;
    run.segment = run.order + run.start;
    run.position_bias = batch.position_bias + 1ll * beam * shop.jobs;
    run.weights = batch.weights + plan->guide * batch.levels * WEIGHTS;
    run.job_bias = batch.job_bias + plan->guide * 2 * shop.jobs;
    run.idle_weights = batch.idle_weights + plan->guide * 2 * MACHINES;
    run.rows = FLAGS + (run.size + 31) / 32, levels.shift = 32 - __clz(run.size - 1);
    run.limit = (float)min((max(0ll, run.exact_limit) + shop.unit - 1) / shop.unit, 1ll << 24);
}

__device__ void sum_loads() {
    EACH(k, MACHINES) {
        float load = 0;
        for (int job = 0; job < run.size; ++job) load += times_of(job)[k];
        loads[k] = load;
    }
    __syncthreads();
}

__device__ void make_root() {
    const Node root(0, 0);
    EACH(k, 2 * MACHINES) space.edges[k] = 0;
    EACH(row, TIMES) root[row] = 0;
    __syncthreads();
    advance(run.order, run.start, 0, space.edges);
    const int behind = shop.jobs - run.start - run.size;
    advance(run.order + shop.jobs - 1, behind, 1, space.edges + MACHINES);
    EACH(k, 2 * MACHINES) root.set_time(FRONT + k, (float)(space.edges[k] / shop.unit));
    EACH(k, MACHINES) root.set_time(UNPLACED + k, loads[k]), root.set_time(FRONT_WORK + k, 0);
    EACH(word, run.rows - FLAGS)
        root[FLAGS + word] = __uint_as_float(~0u >> max(0, 32 * (word + 1) - run.size));
}

// Load the level's weights and anchor. At its first parent, also choose its side.
__device__ void open_level() {
    const int left = run.size - progress.depth;
    const int side = progress.first ? progress.side : progress.depth < 2 ? progress.depth : tighter_side();
    EACH(index, WEIGHTS) weights[index] = run.weights[(left - 1) * WEIGHTS + index];
    if (threadIdx.x < 32) {
        const Node node(progress.depth, 0);
        float bound = 0;
        for (int k = threadIdx.x; k < MACHINES; k += 32)
            bound = fmaxf(bound, node.time(FRONT + k) + node.time(BACK + k) + node.time(UNPLACED + k));
        for (int step = 16; step; step /= 2)
            bound = fmaxf(bound, __shfl_xor_sync(~0u, bound, step));
        if (threadIdx.x == 0) anchor = bound;
    }
    if (threadIdx.x == 0 && progress.first == 0) {
        progress.side = side;
        if (team.member == 0) levels.sides[progress.depth] = side;
    }
    __syncthreads();
}

__device__ void grow(int count) {
    const int* picked = links_of(progress.depth);
    const int side = progress.side, near = side ? BACK : FRONT, far = side ? FRONT : BACK;
    TEAM_EACH(index, count) {
        const int job = job_of(picked[index]);
        const Node parent(progress.depth, parent_of(picked[index])), child(progress.depth + 1, index);
        const float* times = times_of(job);
        float finish = 0, idle = parent[IDLE_TIME];
        // The compiler cannot tell parent from child, so loads are bunched ahead of stores by hand.
        for (int first = 0; first < MACHINES; first += 4) {
            float ready[4], other[4], unplaced[4], placed[4], time[4], weight[4];
#pragma unroll
            for (int i = 0; i < 4; ++i) {
                const int k = min(first + i, MACHINES - 1), machine = machine_of(side, k);
                ready[i] = parent.time(near + machine), other[i] = parent.time(far + machine);
                unplaced[i] = parent.time(UNPLACED + machine), time[i] = times[machine];
                placed[i] = run.by_share ? parent.time(FRONT_WORK + machine) : 0;
                weight[i] = idle_weight(k);
            }
#pragma unroll
            for (int i = 0; i < 4; ++i) {
                if (first + i >= MACHINES) break;
                const int machine = machine_of(side, first + i);
                const float start = fmaxf(finish, ready[i]);
                idle = __fmaf_rn(start - ready[i], weight[i], idle), finish = start + time[i];
                child.set_time(near + machine, finish), child.set_time(far + machine, other[i]);
                child.set_time(UNPLACED + machine, unplaced[i] - time[i]);
                if (run.by_share) child.set_time(FRONT_WORK + machine, placed[i] + (side ? 0 : time[i]));
            }
        }
        child[IDLE_TIME] = idle, child[BIASES] = parent[BIASES] + bias_of(job);
        child[HASH] = __uint_as_float(parent.word(HASH) ^ mix(2 * job + side + 1));
        for (int row = FLAGS; row < run.rows; ++row)
            child[row] = __uint_as_float(parent.word(row) ^
                                         (unsigned)(row - FLAGS == job / 32) << job % 32);
    }
}

// Trace a leaf's jobs into the trial, and return the whole order's exact makespan.
__device__ long long evaluate_leaf(int leaf) {
    long long* ends = space.edges + 2 * MACHINES;
    if (threadIdx.x == 0) {
        int front = run.size;
        for (int depth = 0; depth < run.size; ++depth) front -= levels.sides[depth];
        for (int depth = run.size - 1, node = leaf, back = front; depth >= 0; --depth) {
            const int pick = links_of(depth)[node];
            space.trial[levels.sides[depth] ? back++ : --front] = run.segment[job_of(pick)];
            node = parent_of(pick);
        }
    }
    EACH(k, MACHINES) ends[k] = space.edges[k];
    __syncthreads();
    advance(space.trial, run.size, 0, ends);
    long long makespan = 0;
    for (int k = 0; k < MACHINES; ++k) makespan = max(makespan, ends[k] + space.edges[MACHINES + k]);
    __syncthreads();
    return makespan;
}

__device__ void close_run(int leaves) {
    long long lowest = run.exact_limit;
    int winner = -1;
    for (int leaf = 0; leaf < leaves; ++leaf) {
        const long long makespan = evaluate_leaf(leaf);
        if (makespan < lowest) lowest = makespan, winner = leaf;
    }
    if (winner >= 0) {
        if (winner != leaves - 1) evaluate_leaf(winner);
        EACH(position, run.size) run.segment[position] = space.trial[position];
    }
    __syncthreads();
    if (threadIdx.x == 0) {
        State* state = run.state;
        if (winner >= 0) state->cost = lowest;
        if (progress.complete && run.size == shop.jobs) state->bound = max(0ll, lowest);
        state->done += 1, state->work += progress.work + RUN_JOBS * shop.jobs;
    }
}

// How many children the level keeps. With exact times, the leaf with the lowest key is the best.
__device__ int wanted() {
    if (progress.depth + 1 < run.size) return run.width;
    return shop.unit > 1 && progress.complete && run.size == shop.jobs ? min(run.width, MOST_LEAVES) : 1;
}

__device__ void close_level(int found, int width) {
    const int left = run.size - progress.depth - 1;
    found = keep_best(found, width, width);
    const bool complete = progress.complete && (progress.threshold == WORST || (!left && shop.unit == 1));
    if (!complete && left) found = drop_duplicates(found);
    link_children(found);
    if (left) grow(found);
    if (threadIdx.x == 0) progress.complete = complete;
    enter_level(progress.depth + 1, found, left);
    if (found && left) return;
    if (team.member == 0) close_run(found);
    leave_run();
}

// Besides what TEAM_PARAMETERS lists, each team has this much of each scratch array:
//   nodes   2 x capacity x (FLAGS + words for `longest` bits)
//   frames  MACHINES x FRAME_ROWS for each of its threads, unless IN_REGISTERS
//   edges   5 x MACHINES
//   trials  longest
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS)
search(Job* orders, State* states, const long long* times, const float* rounded, long long unit, int jobs,
       const float* position_bias, const Plan* runs, const float* level_weights, const float* job_bias,
       const float* idle_weights, int runs_each, int guide_levels, float* nodes, float* frames, long long* edges,
       Job* trials, TEAM_PARAMETERS) {
    if (threadIdx.x == 0) {
        resume(ranks, ints, posts, counters, saved, beams, team_size, capacity, longest, quota);
        const long long number = team.number, block = number * team_size + team.member;
        shop = {times, rounded, unit, jobs};
        batch = {orders, states, runs, position_bias, level_weights, job_bias, idle_weights, runs_each, guide_levels};
        space.nodes = nodes + number * 2 * capacity * (FLAGS + (longest + 31) / 32);
        space.frames = frames + (IN_REGISTERS ? 0 : block * MACHINES * FRAME_ROWS * THREADS);
        space.edges = edges + number * 5 * MACHINES, space.trial = trials + number * longest;
    }
    __syncthreads();
    for (int steps = 0; steps < quota; steps += run.size + NODE_JOBS) {
        if (steps == 0 || !progress.in_run) {
            if (!take_run(has_run, describe_run)) break;
            sum_loads();
        }
        if (!progress.in_run) {
            if (team.member == 0) make_root();
            if (threadIdx.x == 0) progress.complete = 1;
            enter_level(0, 1, run.size);
        }
        open_level();
        const int width = wanted();
        const int found = run.by_share ? score_children<true>(width) : score_children<false>(width);
        if (!next_parents()) close_level(found, width);
    }
    suspend();
}
