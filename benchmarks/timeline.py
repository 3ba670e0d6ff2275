"""The worker of overlap.py: one checkout's `dgso` on a stand-in device that keeps a timeline.

The first run computes, and later ones replay its downloads, so that they take only the host's time.
The device's work is placed on the timeline at a T4's estimated rates.
"""

import ctypes
import functools
import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path[:0] = [sys.argv[1], str(Path(__file__).parents[1] / "tests" / "backends" / "cuda")]
import standin  # noqa: E402

# The highest rates that a simulator gave. Quicker kernels leave the host less to hide behind.
CELLS_PER_SECOND = {"makespans": 818e9, "neighbours": 1722e9}
BYTES_PER_SECOND, LAUNCH_SECONDS = 12e9, 20e-6
ITERATIONS, WARM = 5, 2


def off_the_clock(method):
    @functools.wraps(method)
    def call(self, *arguments, **options):
        if self.resumed is None:
            return method(self, *arguments, **options)
        self.pause()
        try:
            return method(self, *arguments, **options)
        finally:
            self.resumed = time.perf_counter()

    return call


class Timeline(standin.Machine):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.downloads, self.cells, self.job = [], 0, ("none", 0.0, 0.0)
        self.begin(replaying=False)

    def begin(self, replaying):
        self.replay = iter(self.downloads) if replaying else None
        self.now, self.resumed, self.free_at = 0.0, time.perf_counter(), Counter()
        self.ends, self.spans = {}, {"host": [], "kernel": [], "copy": [], "none": []}
        self.counts.clear()

    def pause(self):
        seconds, self.resumed = time.perf_counter() - self.resumed, None
        self.spans["host"].append((self.now, self.now + seconds))
        self.now += seconds

    def enqueue(self, stream, action, addresses=()):
        (engine, seconds, earliest), self.job = self.job, ("none", 0.0, 0.0)
        start = max(self.now, earliest, self.ends.get((stream, stream.issued), 0))
        if seconds:
            start = max(start, self.free_at[engine])
            self.free_at[engine] = start + seconds
        self.spans[engine].append((start, start + seconds))
        super().enqueue(stream, action, addresses)
        self.ends[stream, stream.issued] = start + seconds

    @off_the_clock
    def wait(self, stream, position=None, spins=True):
        super().wait(stream, position, spins)
        self.now = max(self.now, self.ends.get((stream, position or stream.issued), 0))

    @off_the_clock
    def follow(self, stream, handle):
        self.job = "none", 0.0, self.ends.get(self.handles[handle].place, 0)
        super().follow(stream, handle)

    @off_the_clock
    def copy(self, target, source, size, handle):
        stream, down = self.stream(handle), self.owner(target) in (None, "pinned")
        self.job = "copy", size / BYTES_PER_SECOND, 0.0
        if not self.replay:
            super().copy(target, source, size, handle)
            if down:
                self.finish(stream)
                self.downloads.append(ctypes.string_at(target, size))
            return
        self.counts["down" if down else "up"] += size
        if down:
            ctypes.memmove(target, next(self.replay), size)
        self.enqueue(stream, int)
        if not self.owner(target if down else source):
            self.wait(stream)

    @off_the_clock
    def launch(self, name, gpu, handle, addresses, run):
        self.job = "kernel", self.cells / CELLS_PER_SECOND.get(name, np.inf), 0.0
        super().launch(name, gpu, handle, addresses, int if self.replay else run)

    @off_the_clock
    def through_cupy(self, function, *arguments):
        """The stand-in's checks are slower than a real launch, so that gets a fixed cost."""
        self.spans["host"].append((self.now, self.now + LAUNCH_SECONDS))
        self.now += LAUNCH_SECONDS
        function(*arguments)

    record = off_the_clock(standin.Machine.record)
    allocate = off_the_clock(standin.Machine.allocate)
    free = off_the_clock(standin.Machine.free)


def count_cells(cupy, machine, machines):
    class Module(cupy.RawModule):
        def get_function(self, name):
            function = super().get_function(name)

            def launch(grid, block, arguments):
                sizes = [int(each) for each in arguments if type(each) is np.int32]
                if name == "makespans":
                    machine.cells = sizes[0] * sizes[1] * machines
                elif name == "neighbours":
                    machine.cells = sizes[0] * (sizes[2] ** 2 - sizes[1] ** 2) / 2
                machine.through_cupy(function, grid, block, arguments)

            return launch

    cupy.RawModule = Module


def measure(gd, machine, replaying):
    samples = []

    def mark(progress):
        machine.pause()
        samples.append((progress.iteration, machine.now, machine.counts.copy()))
        machine.resumed = time.perf_counter()

    machine.begin(replaying)
    options = {"population": 4096, "seed": 1, "threads": 1, "iterations": ITERATIONS}
    result = gd.solve("ta111", algorithm="dgso", backend="cuda", callback=mark, **options)
    _, start, before = next(each for each in samples if each[0] == WARM)
    _, stop, after = samples[-1]
    host, kernel = (np.clip(machine.spans[name], start, stop) for name in ("host", "kernel"))
    both = np.minimum(host[:, 1:], kernel[:, 1]) - np.maximum(host[:, :1], kernel[:, 0])
    busy, moved = np.diff(host).sum(), after - before
    totals = [1e3 * busy, 1e3 * (busy - both.clip(0).sum()), moved["up"] / 1e6, moved["down"] / 1e6]
    return [result.order, [total / (ITERATIONS - WARM) for total in totals]]


with tempfile.TemporaryDirectory() as folder:
    standin.Machine = Timeline
    timeline = standin.install(folder, "quick").machine
    import cupy

    import gpu_dgso

    count_cells(cupy, timeline, gpu_dgso.load("ta111").machines)
    gpu_dgso.solve("ta001", algorithm="neh", backend="cuda")
    timeline.downloads.clear()
    for turn, _ in enumerate(sys.stdin):
        print(json.dumps(measure(gpu_dgso, timeline, turn > 0)), flush=True)
