// What a block of beam.cu knows, and how its nodes are stored.

constexpr int DIRECTION_SAMPLES = 4, MOST_LEAVES = 4096, RUN_JOBS = 8;
enum { BOUND, PATH, IDLE, BIAS, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST, WEIGHTS };
struct Plan {
    long long start, size, width, guide, by_share, gain;
};
struct State {
    long long cost, bound, done, work, budget;
};

// Nodes lie in groups of 32, so that a warp reads a row at once. A node has these rows of 32 bits, with
// its rows of times from TIMES on, and the bits of its unplaced jobs last.
enum { FRONT, BACK = MACHINES, UNPLACED = 2 * MACHINES, FRONT_WORK = 3 * MACHINES };
enum { HASH, IDLE_TIME, BIASES, TIMES, FLAGS = TIMES + (NARROW ? 2 : 4) * MACHINES };

struct RoundedTimes {
    const long long* times;
    const float* rounded;
    long long unit;
    int jobs;
};

// The team's or the block's own part of each scratch array; see `search` for their sizes.
struct Workspace {
    float *nodes, *frames;
    long long* edges;
    Job* trial;
};

// The run in hand, which follows from the progress record.
struct BeamRun {
    Job *order, *segment;
    State* state;
    const float *weights, *job_bias, *idle_weights, *position_bias;
    long long exact_limit;
    int start, size, width, by_share, rows;
    float limit;
};

__shared__ RoundedTimes shop;
__shared__ Workspace space;
__shared__ BeamRun run;

struct Node {
    float* at;
    unsigned short* narrow;
    __device__ Node(int depth, int index)
        : at(space.nodes + ((long long)(depth & 1) * levels.capacity + (index & ~31)) * run.rows + (index & 31)),
          narrow((unsigned short*)(at + TIMES * 32) - (index & 31)) {}
    __device__ float& operator[](int row) const { return at[row * 32]; }
    __device__ unsigned word(int row) const { return __float_as_uint(at[row * 32]); }

    // Beside 2 to the 23, a whole number is a float's low bits. That is quicker than converting it.
    __device__ float time(int row) const {
        return NARROW ? __uint_as_float(narrow[row * 32] | 0x4B000000u) - 8388608.0f : at[(TIMES + row) * 32];
    }
    __device__ void set_time(int row, float time) const {
        if (NARROW) narrow[row * 32] = __float_as_uint(time + 8388608.0f);
        else at[(TIMES + row) * 32] = time;
    }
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

__device__ unsigned signature_of(int pick) { return Node(progress.depth, parent_of(pick)).word(HASH) + job_of(pick); }
