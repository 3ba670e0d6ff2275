// Branch and bound by the rules in gpu_dgso/backends/batches/subtrees.py: one warp per subtree. A lane has
// a job while bounds are computed, and a machine while a move is made. All lanes take each branch
// together. gpu_dgso/backends/cpu/plain/proof.py explains how edges are stacked.
//
// Defined at compile time:
//   SUM       an unsigned type that holds every sum, with its largest value to spare
//   MACHINES
//   ROOM      a number of jobs that the instance does not exceed, in as many words as it has
//   SUBTREES  how many subtrees should fit on a multiprocessor

#include "common/warps.cuh"
#include "plain/proof_sharing.cuh"

constexpr int WARPS = 2, WORD = 32, MORE = 1 << 15, NODES_PER_TURN = 16;
enum { FRONT, BACK };
enum { PATH, FOUND };
struct State {
    long long depth, fresh, cutoff, work, budget;
};
typedef unsigned short Move;

constexpr int WORDS = (ROOM + WORD - 1) / WORD, FLAG_WORDS = (2 * ROOM + 1) * WORDS;
// What fits goes into a warp's part of the 64 KB of shared memory that the smallest multiprocessor has.
constexpr int SPARE_BYTES = 60 * 1024 / SUBTREES - 3 * MACHINES * (int)sizeof(SUM);
constexpr bool PATH_FITS = 4 * ROOM <= SPARE_BYTES, FLAGS_FIT = 4 * (ROOM + FLAG_WORDS) <= SPARE_BYTES;
// A lane keeps the times of its jobs in registers, if they leave it enough for the rest.
constexpr bool TIMES_FIT = WORDS * MACHINES * sizeof(SUM) <= 160 && WORDS <= 4 && FLAGS_FIT;
constexpr int UNROLL = TIMES_FIT ? MACHINES : 10, UNROLL_WORDS = TIMES_FIT ? WORDS : 1;

// What a child on one side meets at a machine: when it is free, and the work and tail after that.
struct __align__(2 * sizeof(SUM)) Face {
    SUM ready, rest;
};

struct Children {
    int count;
    SUM lowest;  // of this lane's bounds
};

// With a constant count of up to 32, this is no loop at all.
#define EACH_LANE(index, count)                \
    for (int base = 0; base < (count); base += 32) \
        if (const int index = base + threadIdx.x; index < (count))

// Where a side meets its i-th machine.
__device__ __forceinline__ int machine(int side, int i) { return side ? MACHINES - 1 - i : i; }

struct Node {
    const SUM* columns;  // sides x words x machines as the side meets them x WORD
    const SUM* rests;    // sides x jobs x (machines + 1): a job's work from each of those on
    int jobs;
    SUM *edges, *loads;
    Face* faces;
    unsigned* unplaced;  // a flag per job, and then levels x sides x words for children not yet taken
    int front, back;     // the rows of the newest edges
    SUM own[TIMES_FIT ? WORDS : 1][TIMES_FIT ? MACHINES : 1];

    __device__ SUM* edge(int side) const { return edges + (side ? back : front) * MACHINES; }
    __device__ unsigned* alive(int depth, int side) const { return unplaced + (1 + 2 * depth + side) * WORDS; }
    __device__ const SUM* rests_of(int job, int side) const { return rests + (side * jobs + job) * (MACHINES + 1); }

    __device__ __forceinline__ void load_times() {
#pragma unroll
        for (int cell = 0; cell < (TIMES_FIT ? WORDS * MACHINES : 0); ++cell)
            own[cell / MACHINES][cell % MACHINES] = columns[cell * WORD + threadIdx.x];
    }

    __device__ void reset(const SUM* root) {
        front = 0, back = jobs + 1;
        EACH_LANE(k, MACHINES)
            edge(FRONT)[k] = root[k], edge(BACK)[k] = root[MACHINES + k], loads[k] = root[2 * MACHINES + k];
        EACH_LANE(word, WORDS) unplaced[word] = ALL >> (WORD - min(WORD, jobs - word * WORD));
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
        EACH_LANE(k, MACHINES) loads[k] += rest[k] - rest[k + 1];
        if (threadIdx.x == 0) unplaced[job / WORD] ^= 1u << job % WORD;
        __syncwarp();
    }

    // Bound several words of jobs abreast, which share the loads of the faces and hide each other's
    // latency. Registers cannot be indexed, so SIDE stands for `side` where the times are in them.
    template <int ABREAST, int SIDE>
    __device__ __forceinline__ void bound_words(int word, int depth, int side, SUM cutoff, int first,
                                                Children& found) const {
        const int lane = threadIdx.x;
        const SUM* times = columns + (side * WORDS + word) * (MACHINES * WORD) + lane;
        SUM end[ABREAST] = {}, bound[ABREAST] = {};
        if (unplaced[word] | unplaced[word + ABREAST - 1])
#pragma unroll UNROLL
            for (int i = 0; i < MACHINES; ++i) {
                const Face face = faces[i];
#pragma unroll
                for (int w = 0; w < ABREAST; ++w) {
                    const SUM start = max(end[w], face.ready);
                    bound[w] = max(bound[w], start + face.rest);
                    end[w] = start + (TIMES_FIT ? own[word + w][machine(SIDE, i)] : times[(w * MACHINES + i) * WORD]);
                }
            }
#pragma unroll
        for (int w = 0; w < ABREAST; ++w) {
            if (!(unplaced[word + w] >> lane & 1 && (word + w) * WORD + lane >= first)) bound[w] = cutoff;
            const unsigned flags = __ballot_sync(ALL, bound[w] < cutoff);
            if (lane == 0) alive(depth, side)[word + w] = flags;
            found = {found.count + __popc(flags), min(found.lowest, bound[w])};
        }
    }

    template <int SIDE>
    __device__ __forceinline__ Children bound_jobs(int depth, int side, SUM cutoff, int first) const {
        Children found = {0, cutoff};
#pragma unroll UNROLL_WORDS
        for (int word = 0; word + 1 < WORDS; word += 2) bound_words<2, SIDE>(word, depth, side, cutoff, first, found);
        if (WORDS % 2) bound_words<1, SIDE>(WORDS - 1, depth, side, cutoff, first, found);
        return found;
    }

    // Flag the jobs from `first` on that live on one side.
    __device__ __forceinline__ Children children(int depth, int side, SUM cutoff, int first) const {
        EACH_LANE(i, MACHINES) {
            const int k = machine(side, i);
            faces[i] = {edge(side)[k], loads[k] + edge(1 - side)[k]};
        }
        __syncwarp();
        const Children found = TIMES_FIT && side ? bound_jobs<BACK>(depth, side, cutoff, first)
                                                 : bound_jobs<FRONT>(depth, side, cutoff, first);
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

// A subtree under way. Above the level `known`, the children must be found again when they are needed.
struct Cursor {
    int depth, known, side;
    bool fresh;
    SUM cutoff;
};

// Visit up to `spare` nodes, and return how many were not needed. `waiting` counts each level's children.
__device__ __forceinline__ int advance(Node& node, Cursor& at, Move* path, Move* found, unsigned short* waiting,
                                       int spare) {
    const int lane = threadIdx.x, jobs = node.jobs;
    auto& [depth, known, side, fresh, cutoff] = at;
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
    return spare;
}

// Give the branch nearest the root to a warp that waits for work, if one is found. The cut is that of
// `SubtreeBatch.regrouped`.
__device__ __forceinline__ void give_branch(Sharing* sharing, int giver, int turn, Move* path, int depth, int jobs,
                                            Move* moves, State* states, int subtrees) {
    const int lane = threadIdx.x, slot = find_waiting(sharing, giver + turn, subtrees);
    if (slot < 0) return;
    int level = depth;
    for (int own = lane; own < depth && level == depth; own += 32)
        if (path[own] >= MORE) level = own;
    if ((level = warp_min(level)) == depth || !claim(sharing, slot)) return;
    for (int own = lane; own <= level; own += 32)
        moves[(2ll * slot + PATH) * jobs + own] = own < level ? path[own] % MORE : path[own];
    __syncwarp();
    if (lane == 0) path[level] -= MORE, states[slot].depth = level + 1, deliver(sharing, giver, slot);
    __syncwarp();
}

// `warps` warps take the subtrees in turn. With a `quota`, the budgets do not count: warps share their
// branches with those that have none left, until one has visited so many nodes. root is as in
// `root_rows`. Each warp has jobs + 2 rows of edges, FLAG_WORDS flags, and a count per job.
extern "C" __global__ void __launch_bounds__(32 * WARPS, SUBTREES / WARPS)
explore(const SUM* __restrict__ columns, const SUM* __restrict__ rests, const SUM* __restrict__ root,
        Move* moves, State* states, int* counters, int subtrees, int warps, int jobs, int quota, SUM* edges,
        unsigned* flags, unsigned short* counts) {
    __shared__ Face faces[WARPS][MACHINES];
    __shared__ SUM loads[WARPS][MACHINES];
    __shared__ unsigned near_flags[WARPS][FLAGS_FIT ? FLAG_WORDS : 1];
    __shared__ unsigned short near_path[WARPS][2][PATH_FITS ? ROOM : 1];
    // These are seldom needed, and would cost registers.
    __shared__ volatile int slots[WARPS], visited[WARPS], counted[WARPS];
    const int lane = threadIdx.x, warp = blockIdx.x * WARPS + threadIdx.y;
    if (warp >= warps) return;
    Node node = {columns, rests, jobs, edges + 1ll * warp * (jobs + 2) * MACHINES, loads[threadIdx.y],
                 faces[threadIdx.y], FLAGS_FIT ? near_flags[threadIdx.y] : flags + 1ll * warp * FLAG_WORDS};
    unsigned short* waiting = PATH_FITS ? near_path[threadIdx.y][1] : counts + 1ll * warp * jobs;
    Sharing* sharing = reinterpret_cast<Sharing*>(counters);
    volatile int &slot = slots[threadIdx.y], &nodes = visited[threadIdx.y];
    const auto row = [&](int which) { return moves + (2ll * slot + which) * jobs; };
    node.load_times();
    if (lane == 0) slot = join(sharing), nodes = 0, counted[threadIdx.y] = 0;
    __syncwarp();
    while (slot >= 0) {
        Move* path = PATH_FITS ? near_path[threadIdx.y][0] : row(PATH);
        if (PATH_FITS) EACH_LANE(level, jobs) path[level] = row(PATH)[level];
        node.reset(root);
        const int depth = states[slot].depth;
        Cursor at = {depth, depth, depth ? path[depth - 1] & 1 : FRONT, states[slot].fresh != 0, (SUM)states[slot].cutoff};
        for (int level = 0; level < depth; ++level) node.place(path[level]);
        for (bool goes_on = true; goes_on;) {
            const int most = quota ? NODES_PER_TURN : min(states[slot].budget - states[slot].work, (1ll << 31) - 1);
            const int done = most - advance(node, at, path, row(FOUND), waiting, most);
            __syncwarp();
            if (lane == 0) states[slot].work += done, nodes = nodes + (quota ? done : 0);
            __syncwarp();
            goes_on = quota && !must_stop(sharing, nodes >= quota) && at.fresh;
            if (goes_on) give_branch(sharing, slot, 32 / NODES_PER_TURN * nodes, path, at.depth, jobs, moves, states, subtrees);
        }
        if (PATH_FITS) EACH_LANE(level, jobs) row(PATH)[level] = path[level];
        __syncwarp();
        if (lane == 0) {
            states[slot].depth = at.depth, states[slot].fresh = at.fresh, states[slot].cutoff = at.cutoff;
            if (quota) count_nodes(sharing, slot, nodes - counted[threadIdx.y]), counted[threadIdx.y] = nodes;
            slot = next_slot(sharing, slot, warps, subtrees, quota > 0);
        }
        __syncwarp();
    }
}
