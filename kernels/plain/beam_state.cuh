// What a block of beam.cu knows, and how its nodes are stored.

constexpr int THREADS = 128, JUDGES = 4, MOST_LEAVES = 4096;
constexpr int LEVEL_NODES = 12, NODE_JOBS = 20, PASS_JOBS = 8;
enum { BOUND, PATH, IDLE, PRICE, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST, WEIGHTS };
enum { START, SIZE, WIDTH, GUIDE, BY_SHARE, GAIN, FIELDS };
enum { MAKESPAN, PROVED, DONE, WORK, BUDGET, MARKS };

// Nodes lie in groups of 32, so that a warp reads a row at once. These are a node's rows. The bits
// of its unplaced jobs come last.
enum {
    HASH, IDLE_TIME, PRICES, FRONT,
    BACK = FRONT + MACHINES,
    UNPLACED = BACK + MACHINES,
    FRONT_WORK = UNPLACED + MACHINES,
    FLAGS = FRONT_WORK + MACHINES
};

typedef unsigned short Job;
// A child's key, above its pick, which is its parent's index above its job. Lower is better.
typedef unsigned long long Rank;
constexpr Rank WORST = ~0ull;

// All that a block must remember between launches. Zeros mean that it has no scout.
struct Seat {
    int busy, scout, in_pass, depth, count, first, side, uncut, found, pile;
    long long work;
    Rank threshold;
};

struct Shop {
    const long long* times;
    const float* rounded;
    long long unit;
    int jobs;
};

// The block's own part of each scratch array; see `search` for their sizes.
struct Room {
    float *nodes, *frames;
    Rank *piles, *twins;
    int *trail, *starts, *sides;
    long long* edges;
    Job* trial;
    int capacity, longest;
};

// The pass in hand, which follows from the seat.
struct Pass {
    Job *order, *stretch;
    long long* mark;
    const float *weights, *prices, *idle_weights, *leans;
    long long exact_limit;
    int start, size, width, by_share, rows, shift;
    float limit;
};

// In shared memory these cost no registers. Thread 0 writes them, between barriers.
__shared__ Seat seat;
__shared__ Shop shop;
__shared__ Room room;
__shared__ Pass pass;

#define EACH(index, count) for (int index = threadIdx.x; index < (count); index += THREADS)

struct Node {
    float* at;
    __device__ Node(int depth, int index)
        : at(room.nodes + ((long long)(depth & 1) * room.capacity + (index & ~31)) * pass.rows +
             (index & 31)) {}
    __device__ float& operator[](int row) const { return at[row * 32]; }
    __device__ unsigned word(int row) const { return __float_as_uint(at[row * 32]); }
};

// The machine that a side meets in its step k.
__device__ __forceinline__ int machine_of(int side, int k) { return side ? MACHINES - 1 - k : k; }

__device__ __forceinline__ const float* times_of(int job) {
    return shop.rounded + pass.stretch[job] * MACHINES;
}

__device__ __forceinline__ float price_of(int job) {
    const float lean = pass.leans[pass.stretch[job]];
    return pass.prices[seat.side * shop.jobs + pass.stretch[job]] + (seat.side ? -lean : lean);
}

__device__ __forceinline__ int parent_of(int pick) { return pick >> pass.shift; }
__device__ __forceinline__ int job_of(int pick) { return pick & ((1 << pass.shift) - 1); }
