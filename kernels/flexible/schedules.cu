// Each order's cost in a flexible shop, by the rule in gpu_dgso/problem/dispatch.py, with one thread per
// order. gpu_dgso/backends/batches/flexible.py describes the tables.
//
// Defined at compile time:
//   TIME      int or int64, whichever holds every time
//   MACHINES, STAGES
//   HAS_QUEUES, BLOCKING, NO_WAIT, HAS_DELAYS, HAS_CLOSED, IS_SUM   0 or 1

typedef long long int64;
constexpr int THREADS = 256, NO_MACHINE = -1, NO_CALENDAR = -1;

// The last of a rising table's entries that is at most `value`. The first one always is.
template <typename T>
__device__ int last_up_to(const T* table, int size, T value) {
    int low = 0;
    for (int high = size; high - low > 1;) {
        const int middle = (low + high) / 2;
        if (table[middle] <= value) low = middle;
        else high = middle;
    }
    return low;
}

struct Calendar {
    const TIME *starts, *breaks, *closed_before;
    int size;

    __device__ TIME worked(TIME time) const {
        const int at = last_up_to(starts, size, time);
        return max(time - closed_before[at], breaks[at]);
    }

    __device__ TIME closed_up_to(TIME worked) const { return closed_before[last_up_to(breaks, size, worked)]; }
};

struct Operation {
    int machine;
    TIME start, end;
};

struct Front {
    const TIME *times, *delays, *rows, *edges, *calendars, *sizes;
    Calendar all;
    int jobs;
    TIME free[MACHINES], lasts[HAS_DELAYS ? MACHINES : 1];

    // A job that skips the stage ends as it arrives.
    __device__ Operation earliest(int stage, int job, TIME arrival) const {
        Operation best = {NO_MACHINE, arrival, arrival};
        for (int k = edges[stage]; k < edges[stage + 1]; ++k) {
            const TIME time = times[k * jobs + job];
            if (time < 0) continue;
            const TIME delay = HAS_DELAYS ? delays[lasts[HAS_DELAYS ? k : 0] + job * MACHINES + k] : 0;
            TIME start = max(arrival, free[k] + delay), end = start + time;
            if (HAS_CLOSED && calendars[k] != NO_CALENDAR) {
                const TIME at = calendars[k];
                const Calendar own = {all.starts + at, all.breaks + at, all.closed_before + at, (int)sizes[k]};
                const TIME begun = max(own.worked(arrival), own.worked(free[k]) + delay);
                start = begun + own.closed_up_to(begun);
                end = begun + time + own.closed_up_to(begun + max(time - 1, (TIME)0));
            }
            if (best.machine == NO_MACHINE || end < best.end || (end == best.end && free[k] < free[best.machine]))
                best = {k, start, end};
        }
        return best;
    }

    __device__ void occupy(int machine, int job, TIME until) {
        if (machine == NO_MACHINE) return;
        free[machine] = until;
        if (HAS_DELAYS) lasts[HAS_DELAYS ? machine : 0] = rows[job];
    }

    // Pass one job through all stages, and return its end.
    __device__ TIME route(int job, TIME arrival) {
        Operation route[STAGES];
        for (int stage = 0; stage < STAGES; ++stage) arrival = (route[stage] = earliest(stage, job, arrival)).end;
        TIME leaves = arrival;
        for (int stage = STAGES - 1; stage >= 0; --stage) {
            const Operation own = route[stage];
            occupy(own.machine, job, BLOCKING || NO_WAIT ? leaves : own.end);
            if (own.machine != NO_MACHINE) leaves = NO_WAIT ? leaves - (own.end - own.start) : own.start;
        }
        return arrival;
    }
};

// One thread's jobs and their arrivals. Those of all threads are interleaved, so that a warp's lie together.
struct Queue {
    unsigned short* jobs;
    TIME* ends;
    int64 step;

    __device__ unsigned short& job(int place) const { return jobs[place * step]; }
    __device__ TIME& end(int place) const { return ends[place * step]; }
    __device__ void put(int place, int its_job, TIME its_end) const { job(place) = its_job, end(place) = its_end; }
};

// A stable sort by arrival. Runs of a few jobs are sorted by insertion, since most are nearly in order.
__device__ void sort_queue(Queue& queue, Queue& spare, int jobs) {
    constexpr int RUN = 16;
    for (int last = 1; last < jobs; ++last) {
        const int job = queue.job(last);
        const TIME end = queue.end(last);
        int at = last;
        for (; at % RUN && end < queue.end(at - 1); --at) queue.put(at, queue.job(at - 1), queue.end(at - 1));
        queue.put(at, job, end);
    }
    for (int run = RUN; run < jobs; run *= 2) {
        for (int first = 0; first < jobs; first += 2 * run) {
            const int middle = min(first + run, jobs), stop = min(first + 2 * run, jobs);
            for (int to = first, left = first, right = middle; to < stop; ++to) {
                const bool takes_left = right == stop || (left < middle && queue.end(left) <= queue.end(right));
                const int from = takes_left ? left++ : right++;
                spare.put(to, queue.job(from), queue.end(from));
            }
        }
        const Queue merged = spare;
        spare = queue, queue = merged;
    }
}

// `goals` has the jobs' dates and weights. `clock` has its size, its breaks and its closed time.
extern "C" __global__ void __launch_bounds__(THREADS)
schedules(const TIME* times, const TIME* releases, const TIME* delays, const TIME* rows, const TIME* edges,
          const TIME* free, const TIME* calendars, const TIME* starts, const TIME* breaks, const TIME* closed_before,
          const TIME* sizes, const int64* goals, const int64* clock, const unsigned short* orders, int count, int jobs,
          unsigned short* queued, TIME* arrivals, int64* found) {
    const int64 own = (int64)blockIdx.x * THREADS + threadIdx.x, half = (int64)jobs * count;
    if (own >= count) return;
    Front front = {times, delays, rows, edges, calendars, sizes, {starts, breaks, closed_before, 0}, jobs, {}, {}};
    for (int k = 0; k < MACHINES; ++k) front.free[k] = free[k], front.lasts[HAS_DELAYS ? k : 0] = rows[jobs];
    Queue queue = {queued + own, arrivals + own, count};
    for (int place = 0; place < jobs; ++place) {
        const int job = orders[own * jobs + place];
        queue.put(place, job, HAS_QUEUES ? releases[job] : front.route(job, releases[job]));
    }
    Queue spare = {queued + HAS_QUEUES * half + own, arrivals + HAS_QUEUES * half + own, count};
    for (int stage = 0; stage < (HAS_QUEUES ? STAGES : 0); ++stage) {
        if (stage) sort_queue(queue, spare, jobs);
        for (int place = 0; place < jobs; ++place) {
            const Operation best = front.earliest(stage, queue.job(place), queue.end(place));
            front.occupy(best.machine, queue.job(place), queue.end(place) = best.end);
        }
    }
    int64 cost = 0;
    for (int place = 0; place < jobs; ++place) {
        const int job = queue.job(place), size = clock[0];
        const int64 end = queue.end(place);
        if (IS_SUM) {
            const int64 closed = clock[1 + size + last_up_to(clock + 1, size, end - 1)];
            cost += goals[jobs + job] * max(end + closed - goals[job], 0LL);
        } else cost = max(cost, end);
    }
    found[own] = cost;
}
