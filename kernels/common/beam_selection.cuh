// Keeping the best children of a level. Threads add them to a pile in any order, but no two ranks
// are equal, so what is kept does not depend on it.

// A tile is the jobs that are scored between two looks at the pile.
constexpr int TILE = MACHINES <= 32 ? 32 : MACHINES <= 64 ? 16 : MACHINES <= 128 ? 8 : 4;

__device__ __forceinline__ Rank* pile(int which) {
    return space.piles + which * (2ll * space.capacity + THREADS * 32);
}

// The sum of `value` over the threads before this one.
__device__ int sum_before(int value) {
    __shared__ int warps[THREADS / 32];
    const int lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    int sum = value;
#pragma unroll
    for (int step = 1; step < 32; step *= 2) {
        const int earlier = __shfl_up_sync(~0u, sum, step);
        if (lane >= step) sum += earlier;
    }
    if (lane == 31) warps[warp] = sum;
    __syncthreads();
    for (int earlier = 0; earlier < warp; ++earlier) sum += warps[earlier];
    __syncthreads();
    return sum - value;
}

// Cut the pile down to its best `least` to `most`. Each round splits the range that holds the cut
// into a bin per thread.
__device__ void keep_best(int least, int most) {
    __shared__ Rank lowest, highest;
    __shared__ int bins[THREADS], below, within;
    const int count = progress.found;
    const Rank* ranks = pile(progress.pile);
    if (threadIdx.x == 0) lowest = WORST, highest = 0, below = 0, within = count;
    __syncthreads();
    Rank low = WORST, high = 0;
    EACH(child, count) low = min(low, ranks[child]), high = max(high, ranks[child]);
    atomicMin(&lowest, low), atomicMax(&highest, high);
    __syncthreads();
    while (within > most) {
        const Rank base = lowest, span = highest - base;
        const int shift = max(0, 57 - __clzll(span)), earlier = below;
        bins[threadIdx.x] = 0;
        __syncthreads();
        EACH(child, count) {
            const Rank offset = ranks[child] - base;
            if (offset <= span) atomicAdd(&bins[offset >> shift], 1);
        }
        __syncthreads();
        const int own = bins[threadIdx.x], before = earlier + sum_before(own);
        if (before < least && least <= before + own) {
            const Rank offset = (Rank)threadIdx.x << shift;
            lowest = base + offset, highest = base + min(span, offset + ((1ull << shift) - 1));
            below = before, within = before + own;
        }
        __syncthreads();
    }
    if (threadIdx.x == 0) progress.threshold = highest, progress.found = 0, progress.pile ^= 1;
    __syncthreads();
    Rank* kept = pile(progress.pile);
    EACH(child, count)
        if (ranks[child] <= progress.threshold) kept[atomicAdd(&progress.found, 1)] = ranks[child];
    __syncthreads();
}

// The slot of a hash table that holds the best rank of a child's duplicates. The first to ask claims it.
__device__ __forceinline__ Rank* best_duplicate(Rank rank, int slots) {
    const unsigned signature = Node(progress.depth, parent_of((int)rank)).word(HASH) + job_of((int)rank);
    for (int slot = __umulhi(signature * 0x9E3779B9u, slots);; slot = slot + 1 < slots ? slot + 1 : 0) {
        const Rank owner = atomicCAS(space.duplicates + 2 * slot, WORST, (Rank)signature);
        if (owner == WORST || owner == signature) return space.duplicates + 2 * slot + 1;
    }
}

__device__ void drop_duplicates() {
    const int count = progress.found;
    Rank* ranks = pile(progress.pile);
    EACH(slot, 4 * count) space.duplicates[slot] = WORST;
    __syncthreads();
    EACH(child, count) atomicMin(best_duplicate(ranks[child], 2 * count), ranks[child]);
    __syncthreads();
    EACH(child, count)
        if (*best_duplicate(ranks[child], 2 * count) != ranks[child]) ranks[child] = WORST;
    __syncthreads();
}

// Write the picks that were not dropped in rising order, and return how many. They are grouped by
// parent, and then each counts its lower siblings.
__device__ int sort_by_parent(int* picked) {
    const int count = progress.found, parents = progress.count;
    const Rank* ranks = pile(progress.pile);
    Rank* grouped = pile(progress.pile ^ 1);
    int* starts = space.starts;
    EACH(parent, parents) starts[parent] = 0;
    __syncthreads();
    EACH(child, count)
        if (ranks[child] != WORST) atomicAdd(starts + parent_of((int)ranks[child]), 1);
    __syncthreads();
    const int each = (parents + THREADS - 1) / THREADS;
    const int first = min(parents, (int)threadIdx.x * each), stop = min(parents, first + each);
    int sum = 0;
    for (int parent = first; parent < stop; ++parent) sum += starts[parent];
    sum = sum_before(sum);
    // Each entry starts as its group's end, and is counted down to its start.
    for (int parent = first; parent < stop; ++parent) starts[parent] = sum += starts[parent];
    if (threadIdx.x == THREADS - 1) starts[parents] = sum;
    __syncthreads();
    EACH(child, count) {
        const int pick = (int)ranks[child];
        if (ranks[child] != WORST) grouped[atomicAdd(starts + parent_of(pick), -1) - 1] = pick;
    }
    __syncthreads();
    const int kept = starts[parents];
    EACH(child, kept) {
        const int pick = (int)grouped[child], start = starts[parent_of(pick)];
        int place = start;
        for (int sibling = start; sibling < starts[parent_of(pick) + 1]; ++sibling)
            place += (int)grouped[sibling] < pick;
        picked[place] = pick;
    }
    __syncthreads();
    return kept;
}
