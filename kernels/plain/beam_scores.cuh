// The bounds and scores of a level's children. Each formula repeats, operation for operation, the
// one in gpu_dgso/backends/reference/plain/scores.py.

// A tile is the jobs that are scored between two looks at the pile.
constexpr int TILE = MACHINES <= 32 ? 32 : MACHINES <= 64 ? 16 : MACHINES <= 128 ? 8 : 4;
constexpr int UNROLL = IN_REGISTERS ? MACHINES : 2;
// A frame in global memory is read once for this many jobs.
constexpr int TOGETHER = IN_REGISTERS ? 1 : 4;

__device__ __forceinline__ float power_of_two(float x) {
    const float power = fminf(fmaxf(x, -43.0f), 43.0f), whole = power + 12582912.0f;
    const float part = power - (whole - 12582912.0f);
    const float series = __fmaf_rn(__fmaf_rn(part, 0.05517f, 0.24261f), part, 0.69326f);
    const unsigned mantissa = __float_as_uint(__fmaf_rn(series, part, 0.99993f));
    return __uint_as_float(mantissa + (__float_as_uint(whole) << 23));
}

__device__ __forceinline__ float logarithm(float x) {
    const unsigned word = __float_as_uint(x);
    const float part = __uint_as_float((word & 0x7FFFFF) | 0x3F800000) - 1.0f;
    const float series = __fmaf_rn(__fmaf_rn(part, -0.08163f, 0.31654f), part, -0.67328f);
    return __fmaf_rn(__fmaf_rn(series, part, 1.43837f), part, (float)((int)(word >> 23) - 127));
}

// What all of a node's children share, for each machine in the order in which the side meets them.
// The share guides keep the side's own work in DECAY.
enum { FREE, REST, DECAY, CARRY, WEIGHT, FRAME_ROWS };

struct Frame {
#if IN_REGISTERS
    float at[MACHINES][FRAME_ROWS];
    __device__ float& operator()(int k, int row) { return at[k][row]; }
#else
    float* at = space.frames + threadIdx.x;
    __device__ float& operator()(int k, int row) { return at[(k * FRAME_ROWS + row) * THREADS]; }
#endif
};

// One job on one machine. Threads are on different jobs, which rows of odd length spread over the banks.
struct __align__(16) Cell {
    float time, gain, relief, idle_weight;
};

__shared__ Cell cells[TILE][MACHINES | 1];
__shared__ float job_scores[TILE], weights[WEIGHTS], loads[MACHINES], anchor;

__device__ __forceinline__ float idle_weight(int k) {
    return run.idle_weights[progress.side * MACHINES + k];
}

__device__ __forceinline__ void stage_tile(int first, int count) {
    const float cold = 1.0f / weights[TEMPERATURE];
    EACH(cell, count * MACHINES) {
        const int job = cell / MACHINES, k = cell % MACHINES;
        const float time = times_of(first + job)[machine_of(progress.side, k)], exponent = time * cold;
        const float relief = power_of_two(exponent * -weights[TRUST]);
        cells[job][k] = {time, power_of_two(exponent), relief, idle_weight(k)};
    }
    EACH(job, count) {
        float total = 0;
#pragma unroll 4
        for (int k = 0; k < MACHINES; ++k) total += times_of(first + job)[k];
        const float relief = (1.0f - weights[TRUST]) / MACHINES * weights[PATH];
        job_scores[job] = bias_of(first + job) * weights[BIAS] - total * relief;
    }
}

// Fill the frame, and return the part of the score that the node's children share.
__device__ __forceinline__ float prepare_paths(Node node, Frame& frame) {
    const int side = progress.side;
    const float cold = 1.0f / weights[TEMPERATURE], trust = weights[TRUST];
    const float step = power_of_two(weights[STEP] * cold);
    float peak = 0, work = 0, idle = 0, earlier = 0, exits = 0, later = 0;
#pragma unroll UNROLL
    for (int k = 0; k < MACHINES; ++k) {
        const int machine = machine_of(side, k);
        const float ready = node.time((side ? BACK : FRONT) + machine);
        const float unplaced = node.time(UNPLACED + machine);
        const float far = node.time((side ? FRONT : BACK) + machine);
        const float length = __fmaf_rn(unplaced, trust, ready + far);
        frame(k, FREE) = ready, frame(k, REST) = unplaced + far;
        frame(k, DECAY) = power_of_two((earlier - ready) * cold);
        frame(k, CARRY) = far, frame(k, WEIGHT) = length;
        peak = fmaxf(peak, length), work += unplaced, earlier = ready;
        idle = __fmaf_rn(ready, idle_weight(k), idle);
    }
#pragma unroll UNROLL
    for (int k = MACHINES - 1; k >= 0; --k) {
        const float far = frame(k, CARRY);
        exits = __fmaf_rn(exits, step * power_of_two((later - far) * cold), 1.0f), later = far;
        frame(k, WEIGHT) = exits * power_of_two((frame(k, WEIGHT) - peak) * cold);
        frame(k, CARRY) = frame(k, DECAY) * step;
    }
    const float path = peak - anchor + work * ((1.0f - trust) / MACHINES);
    return path * weights[PATH] + (node[IDLE_TIME] - idle) * weights[IDLE] +
           node[BIASES] * weights[BIAS];
}

// Fill the frame, and return the idle share of the side that does not grow.
__device__ __forceinline__ float prepare_shares(Node node, Frame& frame) {
    const int side = progress.side;
    float share = 0;
#pragma unroll UNROLL
    for (int k = 0; k < MACHINES; ++k) {
        const int machine = machine_of(side, k);
        const float far = node.time((side ? FRONT : BACK) + machine);
        const float unplaced = node.time(UNPLACED + machine);
        const float front = node.time(FRONT_WORK + machine), back = loads[machine] - unplaced - front;
        frame(k, FREE) = node.time((side ? BACK : FRONT) + machine), frame(k, REST) = unplaced + far;
        frame(k, DECAY) = side ? back : front;
        share += (far - (side ? front : back)) / fmaxf(far, 1.0f);
    }
    return share;
}

// A child's sums over the machines so far. The share guides keep their share in `idle`.
template <bool SHARES>
struct Child {
    float finish = 0, bound = 0, idle = 0, ended = 0, entered = 0, paths = 0;

    __device__ __forceinline__ void pass_machine(Frame& frame, int k, Cell cell) {
        const float start = fmaxf(finish, frame(k, FREE));
        bound = fmaxf(bound, start + frame(k, REST)), finish = start + cell.time;
        if (SHARES) {
            idle += (start - frame(k, DECAY)) / fmaxf(finish, 1.0f);
        } else {
            idle = __fmaf_rn(start, cell.idle_weight, idle);
            ended = fmaxf(ended * frame(k, DECAY), 1.0f) * cell.gain;
            entered = __fmaf_rn(entered, frame(k, CARRY), ended);
            paths = __fmaf_rn(entered * cell.relief, frame(k, WEIGHT), paths);
        }
    }

    __device__ __forceinline__ float score(float shared, int job) const {
        const float excess = (bound - anchor) * weights[BOUND];
        if (SHARES)
            return __fmaf_rn(idle, __fmaf_rn(bound, weights[SCALED_SHARE], weights[SHARE]), excess);
        const float own = __fmaf_rn(logarithm(paths), weights[TEMPERATURE] * weights[PATH],
                                    __fmaf_rn(idle, weights[IDLE], excess));
        return own + shared + job_scores[job];
    }
};

// Pile up the children of the level's next parents, and return the pile's size.
template <bool SHARES>
__device__ __forceinline__ int score_children(int width) {
    const Share share;
    const bool last = progress.depth + 1 == run.size;
    const Node node(progress.depth, share.parent);
    Frame frame;
    const float shared = SHARES ? prepare_shares(node, frame) : prepare_paths(node, frame);
    int found = 0;
#pragma unroll 1
    for (int first = 0; first < run.size; first += TILE) {
        unsigned left = (node.word(FLAGS + first / 32) & share.jobs) >> first % 32 & ~0u >> (32 - TILE);
        stage_tile(first, min(TILE, run.size - first));
        __syncthreads();
        // Each thread walks its own unplaced jobs, so none waits at a job that only others have left.
#pragma unroll 1
        while (left) {
            const int count = min(TOGETHER, __popc(left));
            Child<SHARES> children[TOGETHER];
            int jobs[TOGETHER];
#pragma unroll
            for (int i = 0; i < TOGETHER; ++i) {
                jobs[i] = i < count ? __ffs(left) - 1 : jobs[0], left &= left - 1;
                children[i].idle = SHARES ? shared : 0;
            }
#pragma unroll UNROLL
            for (int k = 0; k < MACHINES; ++k)
#pragma unroll
                for (int i = 0; i < TOGETHER; ++i) children[i].pass_machine(frame, k, cells[jobs[i]][k]);
#pragma unroll
            for (int i = 0; i < TOGETHER; ++i)
                if (i < count && children[i].bound < run.limit)
                    offer(last ? children[i].bound : children[i].score(shared, jobs[i]),
                          pick_of(share.parent, first + jobs[i]));
        }
        found = trim_pile(width);
    }
    return found;
}

// The side on which the sampled nodes have fewer children left, or else higher bounds.
__device__ int tighter_side() {
    int own_survivors = 0;
    long long own_excess = 0;
    EACH(item, 2 * DIRECTION_SAMPLES * run.size) {
        const int side = item & 1, job = item / (2 * DIRECTION_SAMPLES);
        const Node node(progress.depth, (long long)(item / 2 % DIRECTION_SAMPLES) * progress.count / DIRECTION_SAMPLES);
        if (!(node.word(FLAGS + job / 32) >> job % 32 & 1)) continue;
        const float* times = times_of(job);
        float start = 0, bound = 0;
#pragma unroll 4
        for (int k = 0; k < MACHINES; ++k) {
            const int machine = machine_of(side, k);
            start = fmaxf(start, node.time((side ? BACK : FRONT) + machine));
            const float far = node.time((side ? FRONT : BACK) + machine);
            bound = fmaxf(bound, start + node.time(UNPLACED + machine) + far);
            start += times[machine];
        }
        own_survivors += (1 - 2 * side) * (bound < run.limit);
        own_excess += (1 - 2 * side) * (int)fminf(bound, run.limit);
    }
    const long long survivors = fold_block(own_survivors, Sum()), excess = fold_block(own_excess, Sum());
    return survivors > 0 || (survivors == 0 && excess < 0);
}
