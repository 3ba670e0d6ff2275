"""One thread at n·m ms on fresh instances, against the C yardstick given ten times that."""

import pandas as pd
from common import generate, recheck, scalar_ig, show, solve

CASES = [
    (60, 15, "uniform"),
    (90, 25, "uniform"),
    (150, 15, "uniform"),
    (300, 12, "uniform"),
    (80, 15, "job-correlated"),
    (80, 15, "machine-correlated"),
    (80, 15, "skewed"),
    (60, 15, "large"),
    (120, 18, "large"),
]
SEED = 2026  # None of the seeds that tuning uses.

solve(generate(30, 20, 0), iterations=1)
rows = []
for jobs, machines, kind in CASES:
    times, seconds = generate(jobs, machines, SEED, kind), jobs * machines / 1000
    ours = solve(times, time_limit=seconds, threads=1, seed=1)
    theirs = recheck(times, scalar_ig(times, 10 * seconds, 1))
    rows.append((f"{jobs}×{machines}", kind, ours, theirs, 100 * (ours / theirs - 1)))
table = pd.DataFrame(rows, columns=["size", "times", "hybrid", "C, 10× as long", "difference (%)"])
show(table)
print(f"Mean difference: {table['difference (%)'].mean():.2f}%")
