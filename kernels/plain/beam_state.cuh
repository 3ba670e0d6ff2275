// What a block of beam.cu knows, and how its nodes are stored.

constexpr int THREADS = 128, DIRECTION_SAMPLES = 4, MOST_LEAVES = 4096;
constexpr int LEVEL_NODES = 12, NODE_JOBS = 20, RUN_JOBS = 8;
enum { BOUND, PATH, IDLE, BIAS, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST, WEIGHTS };
struct Plan {
    long long start, size, width, guide, by_share, gain;
};
struct State {
    long long cost, bound, done, work, budget;
};

// Nodes lie in groups of 32, so that a warp reads a row at once. These are a node's rows. The bits
// of its unplaced jobs come last.
enum {
    HASH, IDLE_TIME, BIASES, FRONT,
    BACK = FRONT + MACHINES,
    UNPLACED = BACK + MACHINES,
    FRONT_WORK = UNPLACED + MACHINES,
    FLAGS = FRONT_WORK + MACHINES
};

typedef unsigned short Job;
// A child's key, above its pick, which is its parent's index above its job. Lower is better.
typedef unsigned long long Rank;
constexpr Rank WORST = ~0ull;

// All that a block must remember between launches. Zeros mean that it has no search.
struct Progress {
    int busy, beam, in_run, depth, count, first, side, complete, found, pile;
    long long work;
    Rank threshold;
};

struct RoundedTimes {
    const long long* times;
    const float* rounded;
    long long unit;
    int jobs;
};

// The block's own part of each scratch array; see `search` for their sizes.
struct Workspace {
    float *nodes, *frames;
    Rank *piles, *duplicates;
    int *links, *starts, *sides;
    long long* edges;
    Job* trial;
    int capacity, longest;
};

// The run in hand, which follows from the progress record.
struct BeamRun {
    Job *order, *segment;
    State* state;
    const float *weights, *job_bias, *idle_weights, *position_bias;
    long long exact_limit;
    int start, size, width, by_share, rows, shift;
    float limit;
};

// In shared memory these cost no registers. Thread 0 writes them, between barriers.
__shared__ Progress progress;
__shared__ RoundedTimes shop;
__shared__ Workspace space;
__shared__ BeamRun run;

#define EACH(index, count) for (int index = threadIdx.x; index < (count); index += THREADS)

struct Node {
    float* at;
    __device__ Node(int depth, int index)
        : at(space.nodes + ((long long)(depth & 1) * space.capacity + (index & ~31)) * run.rows +
             (index & 31)) {}
    __device__ float& operator[](int row) const { return at[row * 32]; }
    __device__ unsigned word(int row) const { return __float_as_uint(at[row * 32]); }
};

// The machine that a side meets in its step k.
__device__ __forceinline__ int machine_of(int side, int k) { return side ? MACHINES - 1 - k : k; }

__device__ __forceinline__ const float* times_of(int job) {
    return shop.rounded + run.segment[job] * MACHINES;
}

__device__ __forceinline__ float bias_of(int job) {
    const float bias = run.position_bias[run.segment[job]];
    return run.job_bias[progress.side * shop.jobs + run.segment[job]] + (progress.side ? -bias : bias);
}

__device__ __forceinline__ int parent_of(int pick) { return pick >> run.shift; }
__device__ __forceinline__ int job_of(int pick) { return pick & ((1 << run.shift) - 1); }
