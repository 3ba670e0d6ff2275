// Forward beam search by the rules in gpu_dgso/backends/batches/forward.py: a team of blocks per search,
// and a thread per node. Each float operation repeats the one in reference/generic/forward_beam.py,
// so it needs --fmad=false. BLOCKS should fit on a multiprocessor.

#include "generic/front.cuh"
#include "common/hashing.cuh"
#include "common/beam_levels.cuh"
#include "common/beam_selection.cuh"

constexpr int LONGEST = 1024, LEAVES = 64, PARTIAL_SUMS = 16;
struct State {
    long long start, width, cost, work;
};

// The guides are padded to the longest segment.
struct Batch {
    Job* orders;
    State* states;
    const float *machine_weights, *peak_weights, *job_bias;
    const SUM* loads;
    const int* sizes;
    int jobs, longest;
};

// The team's two levels of nodes; see `search` for their sizes.
struct Workspace {
    SUM* fronts;
    unsigned* sets;
    Job* lasts;
};

struct BeamRun {
    Job* order;
    State* state;
    int start, size, width, words;
};

// What all children of a level share. Differences from its first node keep more of a float's digits.
struct Level {
    float machine_weights[MACHINES], job_bias[LONGEST], peak_weight;
    SUM first_cost, first_bound;
};

__shared__ Shop shop;
__shared__ Batch batch;
__shared__ Workspace space;
__shared__ BeamRun run;
__shared__ Level level;
__shared__ Job segment[LONGEST];

// Nodes lie in groups of 32, so that a warp reads a row at once.
struct Node {
    static constexpr int FRONT_ROWS = 2 * MACHINES + 1;
    SUM* sums;
    unsigned* set;
    Job* lasts;

    __device__ Node(int depth, int index) {
        const long long group = (long long)(depth & 1) * levels.capacity + (index & ~31);
        sums = space.fronts + group * FRONT_ROWS + (index & 31);
        set = space.sets + group * (1 + run.words) + (index & 31);
        lasts = space.lasts + group * Front::LASTS + (index & 31);
    }

    __device__ SUM& completion(int k) const { return sums[k * 32]; }
    // What is left of the machine's load.
    __device__ SUM& rest(int k) const { return sums[(MACHINES + k) * 32]; }
    __device__ SUM& cost() const { return sums[2 * MACHINES * 32]; }
    __device__ unsigned& hash() const { return set[0]; }
    __device__ unsigned& unplaced(int word) const { return set[(1 + word) * 32]; }

    __device__ __forceinline__ void load(Front& front) const {
        front.value = cost();
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k) front.completions[k] = completion(k);
#pragma unroll REPEATS
        for (int k = 0; k < Front::LASTS; ++k) front.lasts[k] = lasts[k * 32];
    }

    __device__ __forceinline__ void store(const Front& front) const {
        cost() = front.value;
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k) completion(k) = front.completions[k];
#pragma unroll REPEATS
        for (int k = 0; k < Front::LASTS; ++k) lasts[k * 32] = front.lasts[k];
    }
};

__device__ unsigned signature_of(int pick) { return Node(progress.depth, parent_of(pick)).hash() + job_of(pick); }

__device__ __forceinline__ SUM work_of(int job, int k) {
    const SUM time = __ldg(shop.rows[job].at + k);
    return SKIPS ? max(time, (SUM)0) : time;
}

__device__ __forceinline__ void append_all(Front& front, const Job* order, int count) {
#pragma unroll 1
    for (int position = 0; position < count; ++position) front.append<false>(shop, order[position]);
}

__device__ bool has_run(int beam) { return !batch.states[beam].work; }

__device__ void describe_run(int beam) {
    run.order = batch.orders + 1ll * beam * batch.jobs, run.state = batch.states + beam;
    run.start = run.state->start, run.width = run.state->width, run.size = batch.sizes[beam];
    run.words = (run.size + 31) / 32, levels.shift = 32 - __clz(run.size - 1);
}

__device__ __forceinline__ void make_root() {
    const Node root(0, 0);
    EACH(k, MACHINES) root.rest(k) = batch.loads[1ll * progress.beam * MACHINES + k];
    EACH(word, run.words) root.unplaced(word) = ~0u >> max(0, 32 * (word + 1) - run.size);
    if (threadIdx.x) return;
    Front front;
    front.clear(batch.jobs);
    append_all(front, run.order, run.start);
    root.store(front), root.hash() = 0;
}

__device__ void open_level() {
    const long long row = 1ll * progress.beam * batch.longest + progress.depth;
    EACH(k, MACHINES) level.machine_weights[k] = batch.machine_weights[row * MACHINES + k];
    EACH(job, run.size) level.job_bias[job] = batch.job_bias[row * batch.longest + job];
    if (threadIdx.x == 0) {
        const Node first(progress.depth, 0);
        level.peak_weight = batch.peak_weights[row];
        level.first_cost = first.cost(), level.first_bound = first.completion(0) + first.rest(0);
    }
    __syncthreads();
}

// In the partial sums that the CPU's vector lanes make.
__device__ __forceinline__ float unplaced_bias(Node node) {
    float sums[PARTIAL_SUMS] = {}, total = 0;
#pragma unroll 1
    for (int word = 0; word < run.words; ++word) {
        const unsigned jobs = node.unplaced(word);
#pragma unroll
        for (int bit = 0; bit < 32; ++bit)
            if (jobs >> bit & 1) sums[bit % PARTIAL_SUMS] += level.job_bias[32 * word + bit];
    }
#pragma unroll
    for (int lane = 0; lane < PARTIAL_SUMS; ++lane) total += sums[lane];
    return total;
}

// Pile up the children of the level's next parents, and return the pile's size.
__device__ __forceinline__ int score_children() {
    const Share share;
    const Node node(progress.depth, share.parent);
    const float bias = unplaced_bias(node);
    int found = 0;
#pragma unroll 1
    for (int word = 0; word < run.words; ++word) {
        // Loading these for each word leaves their registers to the selection in between.
        Front front;
        SUM rest[MACHINES];
        unsigned left = node.unplaced(word) & share.jobs;
        if (left) {
            node.load(front);
#pragma unroll REPEATS
            for (int k = 0; k < MACHINES; ++k) rest[k] = node.rest(k);
        }
#pragma unroll 1
        for (; left; left &= left - 1) {
            const int own = 32 * word + __ffs(left) - 1, job = segment[own];
            Front child = front;
            child.append<false>(shop, job);
            float score = bias - level.job_bias[own];
            if (IS_SUM) score += (float)(child.value - level.first_cost);
            SUM peak = 0;
#pragma unroll REPEATS
            for (int k = 0; k < MACHINES; ++k) {
                const SUM bound = child.completions[k] + (rest[k] - work_of(job, k));
                score += (float)bound * level.machine_weights[k], peak = max(peak, bound);
            }
            offer(score + (float)(peak - level.first_bound) * level.peak_weight, pick_of(share.parent, own));
        }
        found = trim_pile(run.width);
    }
    return found;
}

__device__ __forceinline__ void grow(int count) {
    const int* picked = links_of(progress.depth);
    TEAM_EACH(index, count) {
        const int own = job_of(picked[index]), job = segment[own];
        const Node parent(progress.depth, parent_of(picked[index])), child(progress.depth + 1, index);
        // The compiler cannot tell parent from child, so all loads go ahead of the stores.
        Front front;
        SUM rest[MACHINES];
        parent.load(front);
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k) rest[k] = parent.rest(k) - work_of(job, k);
        front.append<false>(shop, job);
        child.store(front);
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k) child.rest(k) = rest[k];
        child.hash() = parent.hash() ^ mix(own + 1);
        for (int word = 0; word < run.words; ++word)
            child.unplaced(word) = parent.unplaced(word) ^ (unsigned)(word == own / 32) << own % 32;
    }
}

// A thread completes each leaf, and the first of the cheapest becomes the order.
__device__ __forceinline__ void close_run(int leaves) {
    const int behind = run.start + run.size, leaf = threadIdx.x;
    Wide cost = WORST;
    if (leaf < leaves) {
        Front front;
        Node(run.size, leaf).load(front);
        append_all(front, run.order + behind, batch.jobs - behind);
        cost = front.value;
    }
    const Wide lowest = fold_block(cost, Lower()), winner = fold_block(cost == lowest ? leaf : WORST, Lower());
    if (threadIdx.x) return;
    for (int depth = run.size - 1, node = winner; depth >= 0; --depth) {
        const int pick = links_of(depth)[node];
        run.order[run.start + depth] = segment[job_of(pick)], node = parent_of(pick);
    }
    run.state->cost = lowest, run.state->work = beam_work(run.size, run.width);
}

__device__ __forceinline__ void close_level(int found) {
    const int left = run.size - progress.depth - 1;
    found = drop_duplicates(keep_best(found, run.width, run.width));
    if (!left) found = keep_best(found, LEAVES, LEAVES);
    link_children(found);
    grow(found);
    enter_level(progress.depth + 1, found, left);
    if (left) return;
    if (team.member == 0) close_run(found);
    leave_run();
}

// Besides what TEAM_PARAMETERS lists, each team has 2 x capacity nodes, with this much of each array:
//   fronts  2 MACHINES + 1
//   sets    1 + words for `longest` bits
//   lasts   Front::LASTS
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS)
forward_beam(Job* orders, State* states, const Row* rows, const SUM* delays, const long long* starts, int jobs,
             const float* machine_weights, const float* peak_weights, const float* job_bias, const SUM* loads,
             const int* sizes, SUM* fronts, unsigned* sets, Job* lasts, TEAM_PARAMETERS) {
    if (threadIdx.x == 0) {
        resume(ranks, ints, posts, counters, saved, beams, team_size, capacity, longest, quota);
        const long long nodes = 2ll * capacity * team.number;
        shop = {rows, delays, starts};
        batch = {orders, states, machine_weights, peak_weights, job_bias, loads, sizes, jobs, longest};
        space = {fronts + nodes * Node::FRONT_ROWS, sets + nodes * (1 + (longest + 31) / 32),
                 lasts + nodes * Front::LASTS};
    }
    __syncthreads();
    for (int steps = 0; steps < quota; steps += run.size + NODE_JOBS) {
        if (steps == 0 || !progress.in_run) {
            if (!take_run(has_run, describe_run)) break;
            EACH(position, run.size) segment[position] = run.order[run.start + position];
        }
        if (!progress.in_run) {
            if (team.member == 0) make_root();
            enter_level(0, 1, run.size);
        }
        open_level();
        const int found = score_children();
        if (!next_parents()) close_level(found);
    }
    suspend();
}
