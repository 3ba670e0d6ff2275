// Beam search by the rules in gpu_dgso/backends/batches/beam.py: a block per search, a thread per node.
// A launch does a bounded amount of work. Each block keeps its place in a progress record in global memory.
// It needs --fmad=false: the CPU fuses the multiply-adds that are written out here, and no others.
//
// Defined at compile time:
//   MACHINES
//   IN_REGISTERS  1 to keep a node's frame in registers, 0 to keep it in global memory
//   BLOCKS        how many blocks should fit on a multiprocessor

#include "common/hashing.cuh"
#include "plain/beam_state.cuh"
#include "common/beam_selection.cuh"
#include "plain/beam_scores.cuh"

struct Batch {
    Job* orders;
    State* states;
    const Plan* runs;
    const float *position_bias, *weights, *job_bias, *idle_weights;
    int *taken, beams, runs_each, levels;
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

// Find this block its next run, with a new search if need be, and describe it. Thread 0 calls this.
__device__ void take_run() {
    const Plan* plan;
    while (true) {
        if (!progress.busy) progress.beam = atomicAdd(batch.taken, 1);
        if (!(progress.busy = progress.beam < batch.beams)) return;
        State* state = run.state = batch.states + progress.beam;
        if (!(progress.busy = state->done < batch.runs_each && !state->bound)) continue;
        plan = batch.runs + 1ll * progress.beam * batch.runs_each + state->done;
        const long long size = plan->size, per_node = size * (size + 1) / 2 + size * NODE_JOBS;
        const long long most = per_node * (plan->width + LEVEL_NODES) + RUN_JOBS * shop.jobs;
        if (state->work + most <= state->budget) break;
        ++state->done;
    }
    run.start = plan->start, run.size = plan->size, run.width = plan->width;
    run.by_share = plan->by_share, run.exact_limit = run.state->cost - plan->gain + 1;
    run.order = batch.orders + 1ll * progress.beam * shop.jobs;
    run.segment = run.order + run.start;
    run.position_bias = batch.position_bias + 1ll * progress.beam * shop.jobs;
    run.weights = batch.weights + plan->guide * batch.levels * WEIGHTS;
    run.job_bias = batch.job_bias + plan->guide * 2 * shop.jobs;
    run.idle_weights = batch.idle_weights + plan->guide * 2 * MACHINES;
    run.rows = FLAGS + (run.size + 31) / 32, run.shift = 32 - __clz(run.size - 1);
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
    EACH(row, FLAGS) root[row] = 0;
    __syncthreads();
    advance(run.order, run.start, 0, space.edges);
    const int behind = shop.jobs - run.start - run.size;
    advance(run.order + shop.jobs - 1, behind, 1, space.edges + MACHINES);
    EACH(k, 2 * MACHINES) root[FRONT + k] = (float)(space.edges[k] / shop.unit);
    EACH(k, MACHINES) root[UNPLACED + k] = loads[k];
    EACH(word, run.rows - FLAGS)
        root[FLAGS + word] = __uint_as_float(~0u >> max(0, 32 * (word + 1) - run.size));
    if (threadIdx.x == 0) progress.in_run = progress.count = progress.complete = 1, progress.depth = progress.first = 0;
    __syncthreads();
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
            bound = fmaxf(bound, node[FRONT + k] + node[BACK + k] + node[UNPLACED + k]);
        for (int step = 16; step; step /= 2)
            bound = fmaxf(bound, __shfl_xor_sync(~0u, bound, step));
        if (threadIdx.x == 0) anchor = bound;
    }
    if (threadIdx.x == 0 && progress.first == 0) {
        progress.side = space.sides[progress.depth] = side, progress.found = 0, progress.threshold = WORST;
        progress.work += (long long)(progress.count + LEVEL_NODES) * (left + NODE_JOBS);
    }
    __syncthreads();
}

__device__ void grow(const int* picked, int count) {
    const int side = progress.side, near = side ? BACK : FRONT, far = side ? FRONT : BACK;
    EACH(index, count) {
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
                ready[i] = parent[near + machine], other[i] = parent[far + machine];
                unplaced[i] = parent[UNPLACED + machine], time[i] = times[machine];
                placed[i] = run.by_share ? parent[FRONT_WORK + machine] : 0;
                weight[i] = idle_weight(k);
            }
#pragma unroll
            for (int i = 0; i < 4; ++i) {
                if (first + i >= MACHINES) break;
                const int machine = machine_of(side, first + i);
                const float start = fmaxf(finish, ready[i]);
                idle = __fmaf_rn(start - ready[i], weight[i], idle), finish = start + time[i];
                child[near + machine] = finish, child[far + machine] = other[i];
                child[UNPLACED + machine] = unplaced[i] - time[i];
                if (run.by_share) child[FRONT_WORK + machine] = placed[i] + (side ? 0 : time[i]);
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
        for (int depth = 0; depth < run.size; ++depth) front -= space.sides[depth];
        for (int depth = run.size - 1, node = leaf, back = front; depth >= 0; --depth) {
            const int pick = space.links[(long long)depth * run.width + node];
            space.trial[space.sides[depth] ? back++ : --front] = run.segment[job_of(pick)];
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
        progress.in_run = progress.work = 0;
    }
    __syncthreads();
}

// How many children the level keeps. With exact times, the leaf with the lowest key is the best.
__device__ int wanted() {
    if (progress.depth + 1 < run.size) return run.width;
    return shop.unit > 1 && progress.complete && run.size == shop.jobs ? min(run.width, MOST_LEAVES) : 1;
}

__device__ void close_level(int width) {
    const bool last = progress.depth + 1 == run.size;
    if (progress.found > width) keep_best(width, width);
    const bool complete = progress.complete && (progress.threshold == WORST || (last && shop.unit == 1));
    if (!complete && !last) drop_duplicates();
    int* picked = space.links + (long long)progress.depth * run.width;
    const int count = sort_by_parent(picked);
    if (!last) grow(picked, count);
    __syncthreads();
    if (threadIdx.x == 0) progress.complete = complete, progress.count = count, progress.first = 0, ++progress.depth;
    __syncthreads();
    if (last || count == 0) close_run(count);
}

// Each block has a progress record, and this much of each scratch array, where `capacity` is a multiple of 32
// that no run is wider than, and `longest` a size that none exceeds:
//   nodes   2 x capacity x (FLAGS + words for `longest` bits)
//   frames  MACHINES x FRAME_ROWS x THREADS, unless IN_REGISTERS
//   ranks   two piles of 2 capacity + 32 THREADS, and 4 capacity for the duplicates
//   ints    longest x capacity for the parent links, capacity + 1 starts, and `longest` sides
//   edges   5 x MACHINES
//   trials  longest
// A block stops after `quota` steps, each of which scores one job for up to THREADS parents.
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS)
search(const long long* times, const float* rounded, long long unit, int jobs,
       Job* orders, const float* position_bias, State* states, const Plan* runs,
       const float* level_weights, const float* job_bias, const float* idle_weights,
       int beams, int runs_each, int levels, int capacity, int longest,
       float* nodes, float* frames, Rank* ranks, int* ints, long long* edges, Job* offspring,
       long long* saved_progress, int* taken, int quota) {
    const long long block = blockIdx.x;
    Progress* saved = reinterpret_cast<Progress*>(saved_progress) + block;
    if (threadIdx.x == 0) {
        progress = *saved, shop = {times, rounded, unit, jobs};
        batch = {orders, states, runs, position_bias, level_weights, job_bias, idle_weights,
                 taken, beams, runs_each, levels};
        space.capacity = capacity, space.longest = longest;
        space.nodes = nodes + block * 2 * capacity * (FLAGS + (longest + 31) / 32);
        space.frames = frames + (IN_REGISTERS ? 0 : block * MACHINES * FRAME_ROWS * THREADS);
        space.piles = ranks + block * (8ll * capacity + 64 * THREADS), space.duplicates = pile(2);
        space.links = ints + block * (longest + 1) * (capacity + 1);
        space.starts = space.links + (long long)longest * capacity;
        space.sides = space.starts + capacity + 1;
        space.edges = edges + block * 5 * MACHINES, space.trial = offspring + block * longest;
        take_run();
    }
    __syncthreads();
    if (progress.busy && progress.in_run) sum_loads();
    for (int steps = 0; steps < quota && progress.busy;) {
        if (!progress.in_run) sum_loads(), make_root();
        open_level();
        const int width = wanted(), first = progress.first + THREADS;
        steps += run.size + NODE_JOBS;
        if (run.by_share) score_children<true>(width);
        else score_children<false>(width);
        if (first >= progress.count) close_level(width);
        else if (threadIdx.x == 0) progress.first = first;
        __syncthreads();
        if (threadIdx.x == 0 && !progress.in_run) take_run();
        __syncthreads();
    }
    if (threadIdx.x == 0) *saved = progress;
}
