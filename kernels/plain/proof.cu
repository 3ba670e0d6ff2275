// Branch and bound by the rules in gpu_dgso/backends/batches/subtrees.py: one warp per subtree. A lane has
// a job while bounds are computed, and a machine while a move is made. All lanes take each branch
// together. gpu_dgso/backends/cpu/plain/proof.py explains how edges are stacked.
//
// Defined at compile time:
//   SUM       an unsigned type that holds every sum, with its largest value to spare
//   MACHINES
//   SUBTREES     how many subtrees should fit on a multiprocessor

#include "common/warps.cuh"

constexpr int WARPS = 2, WORD = 32, MORE = 1 << 15;
enum { FRONT, BACK };
enum { PATH, FOUND };
struct State {
    long long depth, fresh, cutoff, work, budget;
};
constexpr int UNROLL = MACHINES <= 20 ? MACHINES : 10;

typedef unsigned short Move;

// What a child on one side meets at a machine: when it is free, and the work and tail after that.
struct __align__(2 * sizeof(SUM)) Face {
    SUM ready, rest;
};

struct Children {
    int count;
    SUM lowest;  // of this lane's bounds
};

// Where a side meets its i-th machine.
__device__ __forceinline__ int machine(int side, int i) { return side ? MACHINES - 1 - i : i; }

struct Node {
    const SUM* columns;  // sides x words x machines as the side meets them x WORD
    const SUM* rests;    // sides x jobs x (machines + 1): a job's work from each of those on
    int jobs, words;
    SUM *edges, *loads;
    Face* faces;
    unsigned* unplaced;  // a flag per job, and then levels x sides x words for children not yet taken
    int front, back;     // the rows of the newest edges

    __device__ SUM* edge(int side) const { return edges + (side ? back : front) * MACHINES; }
    __device__ unsigned* alive(int depth, int side) const { return unplaced + (1 + 2 * depth + side) * words; }
    __device__ const SUM* rests_of(int job, int side) const { return rests + (side * jobs + job) * (MACHINES + 1); }

    __device__ void reset(const SUM* root) {
        for (int k = threadIdx.x; k < MACHINES; k += 32)
            edge(FRONT)[k] = root[k], edge(BACK)[k] = root[MACHINES + k], loads[k] = root[2 * MACHINES + k];
        for (int word = threadIdx.x; word < words; word += 32)
            unplaced[word] = ALL >> (WORD - min(WORD, jobs - word * WORD));
        __syncwarp();
    }

    // With the job's remaining work added, the recurrence along the machines is a running maximum.
    __device__ void place(int move) {
        const int job = move % MORE / 2, side = move & 1, lane = threadIdx.x;
        const SUM *rest = rests_of(job, side), *old = edge(side);
        front += 1 - side, back -= side;
        SUM reach = 0;
        for (int base = 0; base < MACHINES; base += 32) {
            const int i = min(base + lane, MACHINES - 1), k = machine(side, i);
            if (base > 0) reach = __shfl_sync(ALL, reach, 31);
            reach = max(reach, old[k] + rest[i]);
#pragma unroll
            for (int step = 1; step < 32 && step < MACHINES; step *= 2)
                reach = max(reach, __shfl_up_sync(ALL, reach, step));
            if (base + lane < MACHINES) edge(side)[k] = reach - rest[i + 1], loads[k] -= rest[i] - rest[i + 1];
        }
        if (lane == 0) unplaced[job / WORD] ^= 1u << job % WORD;
        __syncwarp();
    }

    __device__ void lift(int move) {
        const int job = move % MORE / 2, side = move & 1;
        const SUM* rest = rests_of(job, FRONT);
        front -= 1 - side, back += side;
        for (int k = threadIdx.x; k < MACHINES; k += 32) loads[k] += rest[k] - rest[k + 1];
        if (threadIdx.x == 0) unplaced[job / WORD] ^= 1u << job % WORD;
        __syncwarp();
    }

    // Flag the jobs from `first` on that live on one side.
    __device__ Children children(int depth, int side, SUM cutoff, int first) const {
        const int lane = threadIdx.x;
        for (int i = lane; i < MACHINES; i += 32) {
            const int k = machine(side, i);
            faces[i] = {edge(side)[k], loads[k] + edge(1 - side)[k]};
        }
        __syncwarp();
        Children found = {0, cutoff};
        for (int word = 0; word < words; ++word) {
            SUM bound = cutoff;
            if (unplaced[word] >> lane & 1 && word * WORD + lane >= first) {
                const SUM* times = columns + (side * words + word) * (MACHINES * WORD) + lane;
                SUM end = bound = 0;
#pragma unroll UNROLL
                for (int i = 0; i < MACHINES; ++i) {
                    const Face face = faces[i];
                    const SUM start = max(end, face.ready);
                    bound = max(bound, start + face.rest);
                    end = start + times[i * WORD];
                }
            }
            const unsigned flags = __ballot_sync(ALL, bound < cutoff);
            if (lane == 0) alive(depth, side)[word] = flags;
            found = {found.count + __popc(flags), min(found.lowest, bound)};
        }
        __syncwarp();
        return found;
    }

    // Remove the first child from a level's flags, and return its move.
    __device__ int take(int depth, int side, int count) const {
        unsigned* flags = alive(depth, side);
        int word = 0;
        while (!flags[word]) ++word;
        const unsigned left = flags[word];
        __syncwarp();
        if (threadIdx.x == 0) flags[word] = left & (left - 1);
        return 2 * (word * WORD + __ffs(left) - 1) + side + (count > 1 ? MORE : 0);
    }
};

// root is as in `root_rows`. Each subtree has jobs + 2 rows of edges, (2 jobs + 1) words of flags,
// and a count of waiting children per level.
extern "C" __global__ void __launch_bounds__(32 * WARPS, SUBTREES / WARPS)
explore(const SUM* __restrict__ columns, const SUM* __restrict__ rests, const SUM* __restrict__ root,
        Move* moves, State* states, int subtrees, int jobs, SUM* edges, unsigned* flags,
        unsigned short* counts) {
    __shared__ Face faces[WARPS][MACHINES];
    __shared__ SUM loads[WARPS][MACHINES];
    const int lane = threadIdx.x, words = (jobs + WORD - 1) / WORD;
    const long long own = (long long)blockIdx.x * WARPS + threadIdx.y;
    if (own >= subtrees) return;
    Move *path = moves + (2 * own + PATH) * jobs, *found = moves + (2 * own + FOUND) * jobs;
    State* state = states + own;
    unsigned short* waiting = counts + own * jobs;
    Node node = {columns, rests, jobs, words, edges + own * (jobs + 2) * MACHINES, loads[threadIdx.y],
                 faces[threadIdx.y], flags + own * (2 * jobs + 1) * words, 0, jobs + 1};

    int depth = state->depth;
    bool fresh = state->fresh;
    SUM cutoff = state->cutoff;
    long long spare = state->budget - state->work;
    node.reset(root);
    for (int level = 0; level < depth; ++level) node.place(path[level]);
    // Above the level `known`, the children must be found again when they are needed.
    int known = depth, side = depth ? path[depth - 1] & 1 : FRONT;

    while (fresh ? spare > 0 : depth > 0) {
        int count = 0;
        if (fresh) {
            --spare;
            const Children here = node.children(depth, side, cutoff, 0);
            count = here.count;
            if (count > 1) {
                const Children there = node.children(depth, 1 - side, cutoff, 0);
                side ^= there.count == count ? warp_min(there.lowest) > warp_min(here.lowest) : there.count < count;
                count = min(count, there.count);
            } else if (count && depth == jobs - 1) {
                cutoff = warp_min(here.lowest), known = depth, count = 0;
                const int last = node.take(depth, side, 1);
                for (int level = lane; level < jobs; level += 32) found[level] = level < depth ? path[level] : last;
            }
        } else {
            const int move = path[--depth];
            if (move >= MORE && depth >= known) count = waiting[depth];
            node.lift(move);
            side = move & 1;
            if (move >= MORE && depth < known)
                known = depth, count = node.children(depth, side, cutoff, move % MORE / 2 + 1).count;
        }
        if ((fresh = count > 0)) {
            const int move = node.take(depth, side, count);
            if (lane == 0) path[depth] = move, waiting[depth] = count - 1;
            node.place(move);
            ++depth;
        }
    }
    if (lane == 0)
        state->depth = depth, state->fresh = fresh, state->cutoff = cutoff, state->work = state->budget - spare;
}
