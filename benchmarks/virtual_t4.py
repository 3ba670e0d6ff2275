"""A T4 under a virtual clock, for t4.py. Its rates are estimates, and no GPU has produced them.

The solver and the CUDA backend's planning and memory are the shipped code, on the stand-in device.
In place of a launch, the CPU's kernels do its work while the clock stands still, and the clock then
moves on by as long as a T4 should have taken.
"""

import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from tests.backends.cuda import standin

BUILD = tempfile.TemporaryDirectory()
MACHINE = standin.install(BUILD.name, "quick").machine
MULTIPROCESSORS = MACHINE.multiprocessors = 40
MACHINE.gpus[0].memory = 15 * 2**30

from gpu_dgso.backends.background import BackgroundGpu  # noqa: E402
from gpu_dgso.backends.batches.beam import BeamBatch, beam_work  # noqa: E402
from gpu_dgso.backends.batches.forward import ForwardBatch  # noqa: E402
from gpu_dgso.backends.batches.ig import IgBatch  # noqa: E402
from gpu_dgso.backends.batches.subtrees import MORE, PATH, SubtreeBatch  # noqa: E402
from gpu_dgso.backends.cpu import CpuBackend  # noqa: E402
from gpu_dgso.support import compilation  # noqa: E402

# A level's barriers and selection take this long whatever its width, in one block and in a team.
LEVEL_SECONDS, TEAM_LEVEL_SECONDS = 30e-6, 150e-6
# A batch's copies and launches. A search in short launches also learns of its end a launch late.
CALL_SECONDS, BYTES_PER_SECOND = 5e-4, 6e9
NODES_PER_SECOND = 178e6  # The lowest that a simulator gave for the proof on 50 × 20.
NODES_PER_TURN = 64
WARPS_PER_CORE = 16  # In insertion search.


class Record:
    """What the device has done. With `dry`, no search is made, and each takes its planned time."""

    def __init__(self, rate, dry):
        self.rate, self.dry, self.skipped = rate, dry, 0.0
        self.busy, self.blocks, self.nodes = Counter(), [], 0


class VirtualT4(BackgroundGpu):
    record = None

    def __init__(self, gpu):
        super().__init__(gpu)
        self._kernels, self._steps = CpuBackend(gpu._problem, gpu.host._threads), 0.0

    def _start(self, latest, recalled):
        return latest, compilation.clock()

    def _wait(self, started, deadline, check):
        ((batch,), start), now = started, compilation.clock()
        allowed, kind = min(deadline, now + check()) - start, type(batch)
        with compilation.uncharged():
            runner = self.gpu._pool.devices[0].runner(kind)
            copies = (getattr(batch, name) for name in batch.per_search if name != "guides")
            call = CALL_SECONDS + 2 * sum(array.nbytes for array in copies) / BYTES_PER_SECOND
            run = {IgBatch: self._insert, SubtreeBatch: self._prove}.get(kind, self._run_beams)
            seconds = run(runner, batch, max(0, allowed - call), call)
        self.record.busy[batch.name] += seconds
        self.record.skipped += max(0, min(start + call + seconds, start + allowed) - now)
        return call + seconds < allowed

    def _insert(self, runner, batch, allowed, call):
        self._steps += batch.steps / WARPS_PER_CORE
        steps, self._steps = divmod(self._steps, 1)
        if not self.record.dry:
            self._kernels.advance(replace(batch, steps=int(steps)), lambda: None)
        return allowed

    def _run_beams(self, runner, batch, allowed, call):
        teams, team, *_ = runner._workspace(batch)
        waves, speed = -(-len(batch) // teams), self.record.rate / runner._blocks * team
        if isinstance(batch, ForwardBatch):
            sizes = np.array([len(guide.job_bias) for guide in batch.guides])
            work = beam_work(sizes, batch.states["width"])
            seconds = waves * (work / speed + sizes * _level_seconds(team))
            for search in np.flatnonzero((seconds <= allowed) & (not self.record.dry)):
                self._kernels.advance(batch[search : search + 1], lambda: None)
            done, seconds = (work * np.minimum(1, allowed / seconds)).sum(), seconds.max()
        else:
            runs, states = batch.runs, batch.states
            each = (beam_work(runs["size"], runs["width"]) / runs["size"]).mean()
            speed = 1 / (1 / speed + _level_seconds(team) / each) / waves
            planned = states["budget"].max() / speed
            states["budget"] = np.minimum(states["budget"], allowed * speed)
            if self.record.dry:
                states["work"] = states["budget"]
            else:
                self._kernels.advance(batch, lambda: None)
            done = states["work"].sum()
            seconds = allowed if planned > allowed else states["work"].max() / speed
        seconds = min(seconds, allowed)
        runner._time(len(batch), done, call + seconds)
        self.record.blocks.append((teams * team, seconds))
        return seconds

    def _prove(self, runner, batch, allowed, call):
        """Idle warps get a branch after each turn, which is longer than the kernel's."""
        found, rng = batch.copy(), np.random.default_rng(0)
        (states, paths), turns = (found.states, found.moves[:, PATH]), 0
        while states["work"].max() < batch.states["budget"].mean():
            states["budget"], turns = states["work"] + NODES_PER_TURN, turns + 1
            self._kernels.advance(found, lambda: None)
            if not states["fresh"].any():
                break
            branches = (paths >= MORE) & (np.arange(paths.shape[1]) < states["depth"][:, None])
            idle = np.flatnonzero(states["fresh"] == 0)
            givers = rng.permutation(np.flatnonzero(branches.any(axis=1)))[: len(idle)]
            idle, levels = idle[: len(givers)], branches[givers].argmax(axis=1)
            paths[idle], states["depth"][idle] = paths[givers] % MORE, levels + 1
            paths[idle, levels] += MORE
            found.parts[idle] = found.parts[givers]
            paths[givers, levels] -= MORE
        seconds = turns * NODES_PER_TURN * len(batch) / NODES_PER_SECOND
        seconds *= max(1, runner._at_once / len(batch))
        runner._time(states["work"], seconds)
        if seconds <= allowed:
            batch.assign(found)
        self.record.nodes += batch.states["work"].sum()
        return min(seconds, allowed)


def _level_seconds(team):
    return LEVEL_SECONDS if team == 1 else TEAM_LEVEL_SECONDS


@contextmanager
def virtual_t4(rate, dry=False):
    """Within the block, timed runs on "cuda" get a T4 whose beams do `rate` work a second."""
    record, clock, advance = Record(rate, dry), compilation.clock, CpuBackend.advance

    def skip(backend, batch, check):
        if isinstance(batch, BeamBatch) and batch.runs.shape[1] > 1:
            record.skipped += batch.states["budget"][0] / backend.speeds(BeamBatch, len(batch))[0]
        elif isinstance(batch, BeamBatch):
            advance(backend, batch, check)

    MACHINE.gpus[0].peak = 0
    with (
        patch("gpu_dgso.backends.shared.BackgroundGpu", VirtualT4),
        patch.object(VirtualT4, "record", record),
        patch.object(compilation, "clock", lambda: clock() + record.skipped),
        patch.object(CpuBackend, "advance", skip if dry else advance),
    ):
        yield record
