"""Plain Python references that share no code with the package, and small helpers."""

import csv
import json
import subprocess
import sys
import time
from itertools import permutations
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
SAMPLES = Path(__file__).parent / "samples"
# Names that a spreadsheet, a plot, a terminal or a notebook could take for markup.
NAMES = ["=1+1", r"$\frac$", "[red]x[/red]", "<b>é</b>"]


def makespan(times, order):
    done = [0] * len(times[0])
    for job in order:
        finish = 0
        for machine, duration in enumerate(np.asarray(times[job]).tolist()):
            finish = done[machine] = max(finish, done[machine]) + duration
    return done[-1]


def optimum(times):
    return min(makespan(times, order) for order in permutations(range(len(times))))


def footrule(first, second):
    return sum(abs(int(a) - int(b)) for a, b in zip(first, second, strict=True))


def neh(times):
    order = []
    for job in sorted(range(len(times)), key=lambda job: -sum(times[job])):
        trials = ([*order[:at], job, *order[at:]] for at in range(len(order) + 1))
        order = min(trials, key=lambda trial: makespan(times, trial))
    return order


def random_times(jobs, machines, seed=0, high=100):
    return np.random.default_rng(seed).integers(0, high, (jobs, machines))


def random_orders(count, jobs, seed=0):
    return np.random.default_rng(seed).random((count, jobs)).argsort(axis=1).astype(np.uint16)


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def start(*arguments, code=None, **options):
    """The command line, or some Python code, in a process of its own."""
    program = ["-m", "gpu_dgso"] if code is None else ["-c", code]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *program, *map(str, arguments)], **pipes, **options)


def wait_for(condition, process=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def study_rows(folder):
    return [json.loads(line) for line in (Path(folder) / "runs.jsonl").read_text().splitlines()]
