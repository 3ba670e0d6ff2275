// How the warps of proof.cu hand work to one another. A few subtrees hold most of a tree's nodes, so
// without this most warps would be idle long before the host could share the tree out again.
// A warp whose subtree has ended waits on that subtree's slot, until a busy warp writes a branch into it.

enum { TAKEN, WAITING, CLAIMED };

// `origin` is the slot that held this one's work at the launch, and `spent` counts the nodes of the work
// that this one held then, wherever they were visited.
struct Slot {
    int status, origin, spent;
};

// In global memory, followed by the slots. Before a launch each slot is its own origin, and all else is 0.
struct Sharing {
    int tickets, taken, busy, stopped;

    __device__ Slot& operator[](int slot) { return reinterpret_cast<Slot*>(this + 1)[slot]; }
    __device__ int* status(int slot) { return &(*this)[slot].status; }
};

__device__ __forceinline__ int latest(const int* value) { return *(const volatile int*)value; }

// Lane 0 gets its warp's first slot. Only warps that have started count as busy, so none ever waits
// for one that the device has no room for.
__device__ __forceinline__ int join(Sharing* sharing) {
    atomicAdd(&sharing->busy, 1);
    __threadfence();
    return atomicAdd(&sharing->tickets, 1);
}

// Lane 0 gets the slot to go on with, or -1. It may be the same one, with a branch in it.
__device__ __forceinline__ int next_slot(Sharing* sharing, int slot, int warps, int subtrees, bool shares) {
    if (latest(&sharing->stopped)) return -1;
    if (warps < subtrees)
        if (const int next = warps + atomicAdd(&sharing->taken, 1); next < subtrees) return next;
    if (!shares) return -1;
    __threadfence();
    atomicCAS(sharing->status(slot), (int)TAKEN, (int)WAITING), atomicAdd(&sharing->busy, -1);
    while (latest(sharing->status(slot)) != TAKEN) {
        const bool over = latest(&sharing->stopped) || !latest(&sharing->busy);
        if (over && atomicCAS(sharing->status(slot), (int)WAITING, (int)TAKEN) == WAITING) return -1;
#if __CUDA_ARCH__ >= 700
        __nanosleep(500);
#endif
    }
    __threadfence();
    return slot;
}

// All warps stop once one has spent its quota.
__device__ __forceinline__ bool must_stop(Sharing* sharing, bool spent) {
    if (spent && threadIdx.x == 0) atomicMax(&sharing->stopped, 1);
    return __ballot_sync(ALL, spent || latest(&sharing->stopped));
}

// A slot at which a warp waits, among the 32 from `first` on, or -1.
__device__ __forceinline__ int find_waiting(Sharing* sharing, unsigned first, int subtrees) {
    const int slot = (first + threadIdx.x) % subtrees;
    const unsigned found = __ballot_sync(ALL, latest(sharing->status(slot)) == WAITING);
    return found ? __shfl_sync(ALL, slot, __ffs(found) - 1) : -1;
}

// Only the warp that wins a slot may write to it, and it must then `deliver`.
__device__ __forceinline__ bool claim(Sharing* sharing, int slot) {
    const bool won = threadIdx.x == 0 && atomicCAS(sharing->status(slot), (int)WAITING, (int)CLAIMED) == WAITING;
    if (won) __threadfence();
    __syncwarp();
    return __ballot_sync(ALL, won);
}

// Lane 0 calls these two.
__device__ __forceinline__ void count_nodes(Sharing* sharing, int slot, int nodes) {
    atomicAdd(&(*sharing)[latest(&(*sharing)[slot].origin)].spent, nodes);
}

__device__ __forceinline__ void deliver(Sharing* sharing, int giver, int slot) {
    (*sharing)[slot].origin = latest(&(*sharing)[giver].origin);
    atomicAdd(&sharing->busy, 1);
    __threadfence();
    atomicCAS(sharing->status(slot), (int)CLAIMED, (int)TAKEN);
}
