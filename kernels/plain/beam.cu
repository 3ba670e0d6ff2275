// Beam search by the rules in gpu_dgso/backends/batches/beam.py: a block per scout, a thread per node.
// A launch does a bounded amount of work. Each block keeps its place in a seat in global memory.
// It needs --fmad=false: the CPU fuses the multiply-adds that are written out here, and no others.
//
// Defined at compile time:
//   MACHINES
//   IN_REGISTERS  1 to keep a node's frame in registers, 0 to keep it in global memory
//   BLOCKS        how many blocks should fit on a multiprocessor

#include "common/hashing.cuh"
#include "plain/beam_state.cuh"
#include "plain/beam_selection.cuh"
#include "plain/beam_scores.cuh"

struct Batch {
    Job* orders;
    long long* marks;
    const long long* passes;
    const float *leans, *weights, *prices, *idle_weights;
    int *taken, scouts, passes_each, levels;
};

__shared__ Batch batch;

// Add jobs to a prefix's completion times or, on side 1, to a suffix's tails. The machines work on
// a diagonal, each a job behind the one before it, and hand their ends on through `relay`.
__device__ void advance(const Job* order, int count, int side, long long* edges) {
    long long* relay = room.edges + 3 * MACHINES;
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

// Find this block its next pass, with a new scout if need be, and describe it. Thread 0 calls this.
__device__ void take_pass() {
    const long long* fields;
    while (true) {
        if (!seat.busy) seat.scout = atomicAdd(batch.taken, 1);
        if (!(seat.busy = seat.scout < batch.scouts)) return;
        long long* mark = pass.mark = batch.marks + 1ll * seat.scout * MARKS;
        if (!(seat.busy = mark[DONE] < batch.passes_each && !mark[PROVED])) continue;
        fields = batch.passes + (1ll * seat.scout * batch.passes_each + mark[DONE]) * FIELDS;
        const long long size = fields[SIZE], per_node = size * (size + 1) / 2 + size * NODE_JOBS;
        const long long most = per_node * (fields[WIDTH] + LEVEL_NODES) + PASS_JOBS * shop.jobs;
        if (mark[WORK] + most <= mark[BUDGET]) break;
        ++mark[DONE];
    }
    pass.start = fields[START], pass.size = fields[SIZE], pass.width = fields[WIDTH];
    pass.by_share = fields[BY_SHARE], pass.exact_limit = pass.mark[MAKESPAN] - fields[GAIN] + 1;
    pass.order = batch.orders + 1ll * seat.scout * shop.jobs;
    pass.stretch = pass.order + pass.start;
    pass.leans = batch.leans + 1ll * seat.scout * shop.jobs;
    pass.weights = batch.weights + fields[GUIDE] * batch.levels * WEIGHTS;
    pass.prices = batch.prices + fields[GUIDE] * 2 * shop.jobs;
    pass.idle_weights = batch.idle_weights + fields[GUIDE] * 2 * MACHINES;
    pass.rows = FLAGS + (pass.size + 31) / 32, pass.shift = 32 - __clz(pass.size - 1);
    pass.limit = (float)min((max(0ll, pass.exact_limit) + shop.unit - 1) / shop.unit, 1ll << 24);
}

__device__ void sum_loads() {
    EACH(k, MACHINES) {
        float load = 0;
        for (int job = 0; job < pass.size; ++job) load += times_of(job)[k];
        loads[k] = load;
    }
    __syncthreads();
}

__device__ void plant_root() {
    const Node root(0, 0);
    EACH(k, 2 * MACHINES) room.edges[k] = 0;
    EACH(row, FLAGS) root[row] = 0;
    __syncthreads();
    advance(pass.order, pass.start, 0, room.edges);
    const int behind = shop.jobs - pass.start - pass.size;
    advance(pass.order + shop.jobs - 1, behind, 1, room.edges + MACHINES);
    EACH(k, 2 * MACHINES) root[FRONT + k] = (float)(room.edges[k] / shop.unit);
    EACH(k, MACHINES) root[UNPLACED + k] = loads[k];
    EACH(word, pass.rows - FLAGS)
        root[FLAGS + word] = __uint_as_float(~0u >> max(0, 32 * (word + 1) - pass.size));
    if (threadIdx.x == 0) seat.in_pass = seat.count = seat.uncut = 1, seat.depth = seat.first = 0;
    __syncthreads();
}

// Load the level's weights and anchor. At its first parent, also choose its side.
__device__ void open_level() {
    const int left = pass.size - seat.depth;
    const int side = seat.first ? seat.side : seat.depth < 2 ? seat.depth : tighter_side();
    EACH(index, WEIGHTS) weights[index] = pass.weights[(left - 1) * WEIGHTS + index];
    if (threadIdx.x < 32) {
        const Node node(seat.depth, 0);
        float bound = 0;
        for (int k = threadIdx.x; k < MACHINES; k += 32)
            bound = fmaxf(bound, node[FRONT + k] + node[BACK + k] + node[UNPLACED + k]);
        for (int step = 16; step; step /= 2)
            bound = fmaxf(bound, __shfl_xor_sync(~0u, bound, step));
        if (threadIdx.x == 0) anchor = bound;
    }
    if (threadIdx.x == 0 && seat.first == 0) {
        seat.side = room.sides[seat.depth] = side, seat.found = 0, seat.threshold = WORST;
        seat.work += (long long)(seat.count + LEVEL_NODES) * (left + NODE_JOBS);
    }
    __syncthreads();
}

__device__ void grow(const int* line, int count) {
    const int side = seat.side, near = side ? BACK : FRONT, far = side ? FRONT : BACK;
    EACH(index, count) {
        const int job = job_of(line[index]);
        const Node parent(seat.depth, parent_of(line[index])), child(seat.depth + 1, index);
        const float* times = times_of(job);
        float finish = 0, idle = parent[IDLE_TIME];
        // The compiler cannot tell parent from child, so loads are bunched ahead of stores by hand.
        for (int first = 0; first < MACHINES; first += 4) {
            float free[4], other[4], unplaced[4], placed[4], time[4], weight[4];
#pragma unroll
            for (int i = 0; i < 4; ++i) {
                const int k = min(first + i, MACHINES - 1), machine = machine_of(side, k);
                free[i] = parent[near + machine], other[i] = parent[far + machine];
                unplaced[i] = parent[UNPLACED + machine], time[i] = times[machine];
                placed[i] = pass.by_share ? parent[FRONT_WORK + machine] : 0;
                weight[i] = idle_weight(k);
            }
#pragma unroll
            for (int i = 0; i < 4; ++i) {
                if (first + i >= MACHINES) break;
                const int machine = machine_of(side, first + i);
                const float start = fmaxf(finish, free[i]);
                idle = __fmaf_rn(start - free[i], weight[i], idle), finish = start + time[i];
                child[near + machine] = finish, child[far + machine] = other[i];
                child[UNPLACED + machine] = unplaced[i] - time[i];
                if (pass.by_share) child[FRONT_WORK + machine] = placed[i] + (side ? 0 : time[i]);
            }
        }
        child[IDLE_TIME] = idle, child[PRICES] = parent[PRICES] + price_of(job);
        child[HASH] = __uint_as_float(parent.word(HASH) ^ mix(2 * job + side + 1));
        for (int row = FLAGS; row < pass.rows; ++row)
            child[row] = __uint_as_float(parent.word(row) ^
                                         (unsigned)(row - FLAGS == job / 32) << job % 32);
    }
}

// Trace a leaf's jobs into the trial, and return the whole order's exact makespan.
__device__ long long price_leaf(int leaf) {
    long long* ends = room.edges + 2 * MACHINES;
    if (threadIdx.x == 0) {
        int front = pass.size;
        for (int depth = 0; depth < pass.size; ++depth) front -= room.sides[depth];
        for (int depth = pass.size - 1, node = leaf, back = front; depth >= 0; --depth) {
            const int pick = room.trail[(long long)depth * pass.width + node];
            room.trial[room.sides[depth] ? back++ : --front] = pass.stretch[job_of(pick)];
            node = parent_of(pick);
        }
    }
    EACH(k, MACHINES) ends[k] = room.edges[k];
    __syncthreads();
    advance(room.trial, pass.size, 0, ends);
    long long makespan = 0;
    for (int k = 0; k < MACHINES; ++k) makespan = max(makespan, ends[k] + room.edges[MACHINES + k]);
    __syncthreads();
    return makespan;
}

__device__ void close_pass(int leaves) {
    long long lowest = pass.exact_limit;
    int winner = -1;
    for (int leaf = 0; leaf < leaves; ++leaf) {
        const long long makespan = price_leaf(leaf);
        if (makespan < lowest) lowest = makespan, winner = leaf;
    }
    if (winner >= 0) {
        if (winner != leaves - 1) price_leaf(winner);
        EACH(position, pass.size) pass.stretch[position] = room.trial[position];
    }
    __syncthreads();
    if (threadIdx.x == 0) {
        long long* mark = pass.mark;
        if (winner >= 0) mark[MAKESPAN] = lowest;
        if (seat.uncut && pass.size == shop.jobs) mark[PROVED] = max(0ll, lowest);
        mark[DONE] += 1, mark[WORK] += seat.work + PASS_JOBS * shop.jobs;
        seat.in_pass = seat.work = 0;
    }
    __syncthreads();
}

// How many children the level keeps. With exact times, the leaf with the lowest key is the best.
__device__ int wanted() {
    if (seat.depth + 1 < pass.size) return pass.width;
    return shop.unit > 1 && seat.uncut && pass.size == shop.jobs ? min(pass.width, MOST_LEAVES) : 1;
}

__device__ void close_level(int width) {
    const bool last = seat.depth + 1 == pass.size;
    if (seat.found > width) keep_best(width, width);
    const bool uncut = seat.uncut && (seat.threshold == WORST || (last && shop.unit == 1));
    if (!uncut && !last) drop_twins();
    int* line = room.trail + (long long)seat.depth * pass.width;
    const int count = line_up(line);
    if (!last) grow(line, count);
    __syncthreads();
    if (threadIdx.x == 0) seat.uncut = uncut, seat.count = count, seat.first = 0, ++seat.depth;
    __syncthreads();
    if (last || count == 0) close_pass(count);
}

// Each block has a seat, and this much of each scratch array, where `capacity` is a multiple of 32
// that no pass is wider than, and `longest` a size that none exceeds:
//   nodes   2 x capacity x (FLAGS + words for `longest` bits)
//   frames  MACHINES x FRAME_ROWS x THREADS, unless IN_REGISTERS
//   ranks   two piles of 2 capacity + 32 THREADS, and 4 capacity for the twins
//   ints    longest x capacity for the trail, capacity + 1 starts, and `longest` sides
//   edges   5 x MACHINES
//   trials  longest
// A block stops after `quota` steps, each of which scores one job for up to THREADS parents.
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS)
search(const long long* times, const float* rounded, long long unit, int jobs,
       Job* orders, const float* leans, long long* marks, const long long* passes,
       const float* level_weights, const float* prices, const float* idle_weights,
       int scouts, int passes_each, int levels, int capacity, int longest,
       float* nodes, float* frames, Rank* ranks, int* ints, long long* edges, Job* trials,
       long long* seats, int* taken, int quota) {
    const long long block = blockIdx.x;
    Seat* saved = reinterpret_cast<Seat*>(seats) + block;
    if (threadIdx.x == 0) {
        seat = *saved, shop = {times, rounded, unit, jobs};
        batch = {orders, marks, passes, leans, level_weights, prices, idle_weights,
                 taken, scouts, passes_each, levels};
        room.capacity = capacity, room.longest = longest;
        room.nodes = nodes + block * 2 * capacity * (FLAGS + (longest + 31) / 32);
        room.frames = frames + (IN_REGISTERS ? 0 : block * MACHINES * FRAME_ROWS * THREADS);
        room.piles = ranks + block * (8ll * capacity + 64 * THREADS), room.twins = pile(2);
        room.trail = ints + block * (longest + 1) * (capacity + 1);
        room.starts = room.trail + (long long)longest * capacity;
        room.sides = room.starts + capacity + 1;
        room.edges = edges + block * 5 * MACHINES, room.trial = trials + block * longest;
        take_pass();
    }
    __syncthreads();
    if (seat.busy && seat.in_pass) sum_loads();
    for (int steps = 0; steps < quota && seat.busy;) {
        if (!seat.in_pass) sum_loads(), plant_root();
        open_level();
        const int width = wanted(), first = seat.first + THREADS;
        steps += pass.size + NODE_JOBS;
        if (pass.by_share) score_children<true>(width);
        else score_children<false>(width);
        if (first >= seat.count) close_level(width);
        else if (threadIdx.x == 0) seat.first = first;
        __syncthreads();
        if (threadIdx.x == 0 && !seat.in_pass) take_pass();
        __syncthreads();
    }
    if (threadIdx.x == 0) *saved = seat;
}
