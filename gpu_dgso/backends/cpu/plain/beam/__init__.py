"""Beam search on the CPU, by the rules in `backends.batches.beam`."""

from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from gpu_dgso.backends.batches.beam import BeamBatch, RoundedTimes, node_bytes
from gpu_dgso.backends.cpu.plain.beam.layout import EDGES, FRAME_ROWS, JOB_TIMES, LANES, Workspace
from gpu_dgso.backends.cpu.plain.beam.runs import run_beams
from gpu_dgso.backends.cpu.selection import selection_sizes
from gpu_dgso.native.threads import Check, run_until_halted
from gpu_dgso.native.vectors import aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints


class BeamRunner:
    """See `Runner`. Each thread has beams of its own, and no share of a wider one, so no locks."""

    def __init__(self, problem: Problem, _: object) -> None:
        self._shop = RoundedTimes.of(problem.shop.times)

    def advance(self, batch: BeamBatch, threads: int, check: Check) -> float:
        def run(size: int, width: int, signals: Ints) -> None:
            arrays = batch.orders, batch.position_bias, batch.states, batch.runs
            run_beams(self._shop, *arrays, batch.guides, _workspace(size, machines, width, signals))

        machines = self._shop.times.shape[1]
        size, width = int(batch.runs["size"].max()), int(batch.runs["width"].max())
        if not run_beams.overloads:  # type: ignore[attr-defined]
            # A first call may compile, and only on this thread can Ctrl-C cut that short.
            run(1, 1, np.ones(2, np.int64))
        fitting = max(1, batch.memory // (width * node_bytes(size, machines)))
        return run_until_halted(min(threads, len(batch), fitting), partial(run, size, width), check)


def _workspace(size: int, machines: int, width: int, signals: Ints) -> Workspace:
    """Scratch space for runs of up to this size and width."""
    nodes = (width + LANES) * (EDGES + 4 * machines + size // 32 + 1)
    cells = 2 * (size * machines + LANES)
    floats = {"parents": nodes, "children": nodes, "jobs": (size + LANES) * (JOB_TIMES + machines)}
    floats |= {"times": cells, "factors": cells, "loads": machines, "job_scores": size + LANES}
    floats |= {"frame": (FRAME_ROWS * machines + 6) * LANES}
    ints = {"waiting": size + 2, "links": size * width + LANES} | selection_sizes(width, 5 * LANES)
    return Workspace(
        **_carved(floats, np.float32),
        **_carved(ints, np.int32),
        sides=np.empty(size, np.int64),
        edges=np.empty(3 * machines, np.int64),
        trial=np.empty(size, np.uint16),
        signals=signals,
    )


def _carved(lengths: dict[str, int], dtype: type) -> dict[str, Array]:
    """Aligned arrays from one allocation, which holds the GIL for less time than many."""
    starts = [0, *accumulate(-(-length // LANES) * LANES for length in lengths.values())]
    whole = aligned((starts[-1],), dtype)
    return {name: whole[slice(*span)] for name, span in zip(lengths, pairwise(starts), strict=True)}
