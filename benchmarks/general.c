// A plain evaluation function and iterated greedy for every shop in docs/reference/shops.md.
// cc -O3 -march=native -shared -fPIC general.c -o general.so -lm
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAKESPAN, FLOWTIME, TARDINESS };
enum { BUFFERED, BLOCKING, NO_WAIT };
enum { MOST_MACHINES = 64 };

typedef struct {
    int jobs, machines, objective, flow;
    const int *times;        // jobs x machines; -1 where a job skips a machine
    const int *setups;       // jobs x machines; or NULL
    const int *changeovers;  // machines x jobs x jobs, from the row's job to the column's; or NULL
    const int *release, *due, *weights;
} Shop;

typedef struct {
    long value;
    int free[MOST_MACHINES], last[MOST_MACHINES];
} Line;

static int larger(int a, int b) { return a > b ? a : b; }

static void append(const Shop *s, Line *line, int job) {
    const int n = s->jobs, m = s->machines, *own = s->times + job * m;
    int ready[MOST_MACHINES], now = s->release[job], held = -1;
    for (int k = 0; k < m; k++) {
        ready[k] = line->free[k] + (s->setups ? s->setups[job * m + k] : 0);
        if (s->changeovers && line->last[k] >= 0)
            ready[k] += s->changeovers[((long)k * n + line->last[k]) * n + job];
    }
    if (s->flow == NO_WAIT)
        for (int k = 0, before = 0; k < m; k++)
            if (own[k] >= 0) now = larger(now, ready[k] - before), before += own[k];
    for (int k = 0; k < m; k++) {
        if (own[k] < 0) continue;
        now = larger(now, ready[k]);
        if (s->flow == BLOCKING && held >= 0) line->free[held] = now;
        line->free[k] = now += own[k], line->last[k] = job, held = k;
    }
    if (s->objective == MAKESPAN) line->value = now > line->value ? now : line->value;
    else if (s->objective == FLOWTIME) line->value += (long)s->weights[job] * (now - s->release[job]);
    else line->value += (long)s->weights[job] * larger(0, now - s->due[job]);
}

static Line empty(void) {
    Line line = {0};
    memset(line.last, -1, sizeof line.last);
    return line;
}

long evaluate(const Shop *s, const int *order) {
    Line line = empty();
    for (int i = 0; i < s->jobs; i++) append(s, &line, order[i]);
    return line.value;
}

// Puts job at the best place among the first size entries of order, and returns the value.
static long insert(const Shop *s, int *order, int size, int job) {
    Line head = empty();
    long best = -1;
    int place = 0;
    for (int at = 0; at <= size; at++) {
        Line line = head;
        append(s, &line, job);
        int i = at;
        while (i < size && (best < 0 || line.value < best)) append(s, &line, order[i++]);
        if (i == size && (best < 0 || line.value < best)) best = line.value, place = at;
        if (at < size) append(s, &head, order[at]);
    }
    memmove(order + place + 1, order + place, (size - place) * sizeof *order);
    order[place] = job;
    return best;
}

static int take(int *order, int size, int at) {
    const int job = order[at];
    memmove(order + at, order + at + 1, (size - at - 1) * sizeof *order);
    return job;
}

long iterated_greedy(const Shop *s, double seconds, int seed, int *best_order) {
    const int n = s->jobs, removed = n > 4 ? 4 : n - 1;
    const clock_t end = clock() + seconds * CLOCKS_PER_SEC;
    int current[n], trial[n], out[4];
    double mean = 0;
    long value = 0;
    srand48(seed);
    for (int i = 0; i < n * s->machines; i++) mean += larger(0, s->times[i]) / (double)(n * s->machines);
    const double temperature = mean * 0.04 * (s->objective == MAKESPAN ? 1 : n / 4.0);
    for (int job = 0; job < n; job++) value = insert(s, current, job, job);
    long best = value;
    memcpy(best_order, current, sizeof current);
    while (best && clock() < end) {
        memcpy(trial, current, sizeof current);
        long found = value;
        for (int i = 0; i < removed; i++) out[i] = take(trial, n - i, lrand48() % (n - i));
        for (int i = 0; i < removed; i++) found = insert(s, trial, n - removed + i, out[i]);
        for (int stale = 0, job = lrand48() % n; stale < n && clock() < end; job = (job + 1) % n) {
            int at = 0;
            while (trial[at] != job) at++;
            const long moved = insert(s, trial, n - 1, take(trial, n, at));
            stale = moved < found ? 0 : stale + 1, found = moved;
        }
        if (found <= value || drand48() < exp((value - found) / temperature))
            value = found, memcpy(current, trial, sizeof trial);
        if (found < best) best = found, memcpy(best_order, trial, sizeof trial);
    }
    return best;
}

void evaluate_all(const Shop *s, const int *orders, int count, long *values) {
    for (int i = 0; i < count; i++) values[i] = evaluate(s, orders + (long)i * s->jobs);
}
