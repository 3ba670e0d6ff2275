// Adding a job to a front of machines, under any rules. gpu_dgso/problem/shop.py describes the tables.
//
// Defined at compile time:
//   SUM       int or int64, whichever holds every time and value
//   MACHINES
//   UNROLL    MACHINES to keep a front in registers
//   BLOCKING, NO_WAIT, HAS_DELAYS, SKIPS, IS_SUM   0 or 1

typedef long long int64;
constexpr int REPEATS = UNROLL;
enum { RELEASE = MACHINES, DUE, WEIGHT, COLUMNS };

// A job's times, which are negative where it skips a machine, and then the three above.
struct __align__(16) Row {
    SUM at[(COLUMNS + 3) / 4 * 4];
};

struct Shop {
    const Row* rows;
    const SUM* delays;
    const long long* starts;  // of each job's row of delays

    __device__ SUM between(int first, int second, int k) const {
        return HAS_DELAYS ? __ldg(delays + __ldg(starts + first) + second * MACHINES + k) : 0;
    }
};

// A prefix. Or, if jobs are added to it MIRRORED, a suffix with its tails in `completions`.
struct Front {
    static constexpr int LASTS = HAS_DELAYS && SKIPS ? MACHINES : 1;
    SUM completions[MACHINES], value;
    SUM lasts[LASTS];

    __device__ SUM last(int k) const { return lasts[LASTS > 1 ? k : 0]; }

    __device__ void clear(int jobs) {
        value = 0;
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k) completions[k] = 0, lasts[LASTS > 1 ? k : 0] = jobs;
    }

    template <bool MIRRORED>
    __device__ __forceinline__ SUM ready(const Shop& shop, int job, int k) const {
        return completions[k] + (MIRRORED ? shop.between(job, last(k), k) : shop.between(last(k), job, k));
    }

    template <bool MIRRORED>
    __device__ __forceinline__ void append(const Shop& shop, int job) {
        constexpr int FIRST = MIRRORED ? MACHINES - 1 : 0, STEP = MIRRORED ? -1 : 1;
        const SUM* own = shop.rows[job].at;
        SUM now = MIRRORED ? 0 : __ldg(own + RELEASE), before = 0;
#pragma unroll REPEATS
        for (int i = 0; i < (NO_WAIT ? MACHINES : 0); ++i) {
            const int k = FIRST + STEP * i;
            const SUM time = __ldg(own + k);
            if (!SKIPS || time >= 0) now = max(now, ready<MIRRORED>(shop, job, k) - before), before += time;
        }
#pragma unroll REPEATS
        for (int i = 0; i < MACHINES; ++i) {
            const int k = FIRST + STEP * i;
            const SUM time = __ldg(own + k);
            if (SKIPS && time < 0) continue;
            if (!NO_WAIT) now = max(now, ready<MIRRORED>(shop, job, k));
            completions[k] = BLOCKING ? now : now + time;
            now += time;
            if (LASTS > 1) lasts[LASTS > 1 ? k : 0] = job;
        }
        if (LASTS == 1) lasts[0] = job;
        // Each visited machine holds the job's start so far, and is freed by its next one.
        SUM leaves = now;
#pragma unroll REPEATS
        for (int i = BLOCKING ? MACHINES - 1 : -1; i >= 0; --i) {
            const int k = FIRST + STEP * i;
            const SUM start = completions[k];
            if (!SKIPS || __ldg(own + k) >= 0) completions[k] = leaves, leaves = start;
        }
        if (IS_SUM) value += __ldg(own + WEIGHT) * max(now - __ldg(own + DUE), (SUM)0);
        else value = max(value, MIRRORED ? now + __ldg(own + RELEASE) : now);
    }

    // The makespan of this prefix and a suffix.
    __device__ __forceinline__ SUM joined(const Shop& shop, const Front& suffix) const {
        SUM longest = max(value, suffix.value);
#pragma unroll REPEATS
        for (int k = 0; k < MACHINES; ++k)
            longest = max(longest, completions[k] + shop.between(last(k), suffix.last(k), k) + suffix.completions[k]);
        return longest;
    }
};
