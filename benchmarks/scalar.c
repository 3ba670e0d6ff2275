/* The yardstick: what a careful C programmer writes without vectors or threads.
 *
 *     cc -O3 -march=native -shared -fPIC scalar.c -o scalar.so -lm
 *
 * times is jobs x machines, row-major. common.py builds it and calls it through ctypes.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MAX(a, b) ((a) > (b) ? (a) : (b))

void makespans(const int *times, int n, int m, const int *orders, int count, int *out) {
    int done[m];
    for (long g = 0; g < count; g++) {
        memset(done, 0, sizeof done);
        for (int i = 0; i < n; i++) {
            const int *job = times + orders[g * n + i] * m;
            for (int k = 0, t = 0; k < m; k++) done[k] = t = MAX(t, done[k]) + job[k];
        }
        out[g] = done[m - 1];
    }
}

/* Positions evaluated so far, for the comparison of speed. */
long long evaluated;

typedef struct {
    const int *times;
    int n, m, *heads, *tails;
    uint64_t random;
} Search;

static uint32_t below(Search *s, uint32_t bound) {
    s->random = s->random * 6364136223846793005u + 1442695040888963407u;
    return (s->random >> 32) * bound >> 32;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static int take(int *order, int size, int at) {
    int job = order[at];
    memmove(order + at, order + at + 1, (size - at - 1) * sizeof *order);
    return job;
}

/* Taillard's acceleration: all size + 1 positions in O(size * m). Ties fall at random. */
static int insert_best(Search *s, int *order, int size, int job) {
    const int m = s->m, *own = s->times + job * m;
    int *restrict heads = s->heads, *restrict tails = s->tails;
    for (int i = 0; i < size; i++) {
        const int *row = s->times + order[i] * m;
        for (int k = 0, t = 0; k < m; k++) heads[(i + 1) * m + k] = t = MAX(t, heads[i * m + k]) + row[k];
    }
    memset(tails + size * m, 0, m * sizeof *tails);
    for (int i = size - 1; i >= 0; i--) {
        const int *row = s->times + order[i] * m;
        for (int k = m - 1, t = 0; k >= 0; k--) tails[i * m + k] = t = MAX(t, tails[(i + 1) * m + k]) + row[k];
    }
    evaluated += size + 1;
    int best = INT32_MAX, at = 0, ties = 0;
    for (int i = 0; i <= size; i++) {
        int makespan = 0;
        for (int k = 0, t = 0; k < m; k++) {
            t = MAX(t, heads[i * m + k]) + own[k];
            makespan = MAX(makespan, t + tails[i * m + k]);
        }
        if (makespan < best) best = makespan, at = i, ties = 1;
        else if (makespan == best && below(s, ++ties) == 0) at = i;
    }
    memmove(order + at + 1, order + at, (size - at) * sizeof *order);
    order[at] = job;
    return best;
}

static int descend(Search *s, int *order, int makespan) {
    int n = s->n, jobs[n];
    memcpy(jobs, order, sizeof jobs);
    for (int before = makespan + 1; makespan < before;) {
        before = makespan;
        for (int left = n; left > 0; left--) {
            int pick = below(s, left), job = jobs[pick], at = 0;
            jobs[pick] = jobs[left - 1], jobs[left - 1] = job;
            while (order[at] != job) at++;
            makespan = insert_best(s, order, n - 1, take(order, n, at));
        }
    }
    return makespan;
}

/* Iterated greedy (Ruiz and Stuetzle 2007): NEH start, 4 jobs rebuilt, temperature 0.4. Needs n > 4. */
int iterated_greedy(const int *times, int n, int m, double seconds, int seed, int *best_order) {
    double deadline = now() + seconds, sum = 0;
    Search s = {times, n, m, calloc((n + 1) * m, sizeof(int)), calloc((n + 1) * m, sizeof(int)), seed};
    int total[n], order[n], trial[n], removed[4], current = 0;
    for (int j = 0; j < n; j++) {
        total[j] = 0;
        for (int k = 0; k < m; k++) total[j] += times[j * m + k];
        sum += total[j];
    }
    for (int size = 0; size < n; size++) {
        int longest = 0;
        for (int j = 1; j < n; j++)
            if (total[j] > total[longest]) longest = j;
        total[longest] = -1;
        current = insert_best(&s, order, size, longest);
    }
    int best = current = descend(&s, order, current);
    memcpy(best_order, order, sizeof order);
    double temperature = 0.4 * sum / (10.0 * n * m);
    while (now() < deadline) {
        int makespan = 0;
        memcpy(trial, order, sizeof order);
        for (int d = 0; d < 4; d++) removed[d] = take(trial, n - d, below(&s, n - d));
        for (int d = 0; d < 4; d++) makespan = insert_best(&s, trial, n - 4 + d, removed[d]);
        makespan = descend(&s, trial, makespan);
        if (below(&s, 1 << 30) < (1 << 30) * exp((current - makespan) / temperature)) {
            current = makespan;
            memcpy(order, trial, sizeof order);
        }
        if (current < best) {
            best = current;
            memcpy(best_order, order, sizeof order);
        }
    }
    free(s.heads), free(s.tails);
    return best;
}
