// Keeping the best children of a level. A team's threads add them to a pile in any order, but no two
// ranks are equal, so what is kept depends neither on that nor on the team's size.

// Children with the same signature are duplicates. Each kernel defines it.
__device__ unsigned signature_of(int pick);

__device__ __forceinline__ Rank* pile(int which) { return levels.piles + which * levels.pile_length; }

__device__ __forceinline__ void add_to_pile(Rank rank) {
    const int place = team.size == 1 ? atomicAdd(&progress.found, 1) : atomicAdd(&team.counters->found, 1);
    pile(progress.pile)[place] = rank;
}

__device__ __forceinline__ void offer(float score, int pick) {
    const unsigned word = __float_as_uint(score);
    const Rank rank = (Rank)(word ^ ((int)word >> 31 | 0x80000000u)) << 32 | (unsigned)pick;
    if (rank <= progress.threshold) add_to_pile(rank);
}

// Nobody adds to the pile between these barriers, so all threads agree on its size.
__device__ int count_pile() {
    sync_team();
    const int count = team.size == 1 ? progress.found : team.counters->found;
    sync_team();
    return count;
}

// This and the next two take the pile's size, and return its new one.
template <class Keeps>
__device__ __forceinline__ int filter_pile(int count, Keeps keeps) {
    const Rank* ranks = pile(progress.pile);
    __syncthreads();
    if (threadIdx.x == 0) progress.found = 0, progress.pile ^= 1;
    if (threadIdx.x == 0 && team.member == 0) team.counters->found = 0;
    sync_team();
    TEAM_EACH(child, count)
        if (keeps(ranks[child])) add_to_pile(ranks[child]);
    return count_pile();
}

// Cut the pile down to its best `least` to `most`. Each round splits the range that holds the cut
// into a bin per thread.
__device__ int keep_best(int count, int least, int most) {
    __shared__ Rank lowest, highest;
    __shared__ int bins[THREADS], below, within;
    if (count <= most) return count;
    const Rank* ranks = pile(progress.pile);
    Rank low = WORST, high = 0;
    TEAM_EACH(child, count) low = min(low, ranks[child]), high = max(high, ranks[child]);
    low = lowest_in_team(low), high = ~lowest_in_team(~high);
    if (threadIdx.x == 0) lowest = low, highest = high, below = 0, within = count;
    __syncthreads();
    while (within > most) {
        const Rank base = lowest, span = highest - base;
        const int shift = max(0, 57 - __clzll(span)), earlier = below;
        bins[threadIdx.x] = 0;
        __syncthreads();
        TEAM_EACH(child, count) {
            const Rank offset = ranks[child] - base;
            if (offset <= span) atomicAdd(&bins[offset >> shift], 1);
        }
        __syncthreads();
        int total;
        const int own = sum_across_team(bins[threadIdx.x], team.size), before = earlier + sum_before(own, total);
        if (before < least && least <= before + own) {
            const Rank offset = (Rank)threadIdx.x << shift;
            lowest = base + offset, highest = base + min(span, offset + ((1ull << shift) - 1));
            below = before, within = before + own;
        }
        __syncthreads();
    }
    if (threadIdx.x == 0) progress.threshold = highest;
    return filter_pile(count, [](Rank rank) { return rank <= progress.threshold; });
}

// The slot of a hash table that holds the best rank of a child's duplicates. The first to ask claims it.
__device__ __forceinline__ Rank* best_duplicate(Rank rank, int slots) {
    const unsigned signature = signature_of((int)rank);
    for (int slot = __umulhi(signature * 0x9E3779B9u, slots);; slot = slot + 1 < slots ? slot + 1 : 0) {
        const Rank owner = atomicCAS(pile(2) + 2 * slot, WORST, (Rank)signature);
        if (owner == WORST || owner == signature) return pile(2) + 2 * slot + 1;
    }
}

__device__ int drop_duplicates(int count) {
    const Rank* ranks = pile(progress.pile);
    TEAM_EACH(slot, 4 * count) pile(2)[slot] = WORST;
    sync_team();
    TEAM_EACH(child, count) atomicMin(best_duplicate(ranks[child], 2 * count), ranks[child]);
    return filter_pile(count, [count](Rank rank) { return *best_duplicate(rank, 2 * count) == rank; });
}

// After up to 32 jobs of each parent: make room for as many again, and return the pile's size.
__device__ __forceinline__ int trim_pile(int width) {
    const int count = count_pile();
    return count > 2 * width ? keep_best(count, width, width + width / 2) : count;
}

// Write the pile's picks to the level's links, in rising order. They are grouped by parent, and then
// each counts its lower siblings.
__device__ void link_children(int count) {
    const int parents = progress.count, threads = team.size * THREADS;
    const Rank* ranks = pile(progress.pile);
    Rank* grouped = pile(progress.pile ^ 1);
    int *starts = levels.starts, *picked = links_of(progress.depth);
    TEAM_EACH(parent, parents + 1) starts[parent] = parent < parents ? 0 : count;
    sync_team();
    TEAM_EACH(child, count) atomicAdd(starts + parent_of((int)ranks[child]), 1);
    sync_team();
    const int each = (parents + threads - 1) / threads;
    const int first = min(parents, (team.member * THREADS + (int)threadIdx.x) * each), stop = min(parents, first + each);
    int sum = 0, total;
    for (int parent = first; parent < stop; ++parent) sum += starts[parent];
    sum = sum_before(sum, total);
    sum += sum_across_team(total, team.member);
    // Each entry starts as its group's end, and is counted down to its start.
    for (int parent = first; parent < stop; ++parent) starts[parent] = sum += starts[parent];
    sync_team();
    TEAM_EACH(child, count) {
        const int pick = (int)ranks[child];
        grouped[atomicAdd(starts + parent_of(pick), -1) - 1] = pick;
    }
    sync_team();
    TEAM_EACH(child, count) {
        const int pick = (int)grouped[child], start = starts[parent_of(pick)];
        int place = start;
        for (int sibling = start; sibling < starts[parent_of(pick) + 1]; ++sibling)
            place += (int)grouped[sibling] < pick;
        picked[place] = pick;
    }
    sync_team();
}
