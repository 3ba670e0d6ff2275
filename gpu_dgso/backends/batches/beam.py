"""The state and rules of beam search, which every backend carries out identically.

A search holds an order, and makes those of its planned beam runs that are sure to fit its budget. A
run reorders one segment of the order, by bidirectional beam search (after Libralesso, Focke,
Secardin and Jost 2022). A node is a prefix and a suffix of the segment, and each level does this:

- **Side.** Level 0 grows the prefix, and level 1 the suffix. After that `DIRECTION_SAMPLES` evenly
  spaced nodes decide: the side on which they have fewer children grows, or else that with higher
  bounds.
- **Children.** A child's bound is the largest head + unplaced work + tail over the machines. It is
  dropped if that is worse than the run accepts. The run's guide scores the rest, except on the
  last level, where the bound is the makespan and serves as the score.
- **Truncation.** As many as the width stay, in the order of (score, parent, job).
- **Duplicates** have the same jobs on each side, going by a hash, and the same newest job. Only the
  first stays. That is a heuristic, so it waits until the run has been truncated and can prove
  nothing.

Nodes are kept in the order of (parent, job). The best leaf becomes the search's order. Scores are
32-bit floats, and `reference/plain/scores.py` fixes each operation on them. Times that such floats
cannot hold are rounded down, which keeps bounds valid, and the leaves are then evaluated exactly.

`kernels/plain/beam_state.cuh` repeats the constants and records below.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

BOUND, PATH, IDLE, BIAS, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST = range(9)
"""A level's weights: of the bound, the soft longest path, idle time, job biases, and the idle share
alone and times the bound. Then the length that doubles a path's weight, the cost of a step to the
next machine, and the trust in one machine's load.
docs/how-it-works/hybrid.md explains the guides."""

WEIGHTS = 9
BEAM_RUN = record_of("start", "size", "width", "guide", "by_share", "gain")
"""Its segment, width and guide; 1 if that guide goes by idle shares and not by paths; and the
ticks that a new order must gain. With 0 it may be as good, and with less it may be worse."""
BEAM_STATE = record_of("cost", "bound", "done", "work", "budget")
"""A run over all the jobs that was never truncated sets "bound", a makespan that no order beats.
"done" counts runs, whether made or skipped."""

DIRECTION_SAMPLES = 4
# With rounded times a proof must evaluate every leaf, and gives up beyond this many.
MOST_LEAVES = 4096
# Work is counted in children scored. A level costs as much again as this many more nodes, a node as
# this many more children, and a run as this many for each job of the whole order.
LEVEL_NODES, NODE_JOBS, RUN_JOBS = 12, 20, 8

Size = TypeVar("Size", int, Ints)


class Guides(NamedTuple):
    """How children are scored, in 32-bit floats, with one entry per guide."""

    weights: Array
    """Levels × `WEIGHTS`, by the number of jobs that a child has left."""
    job_bias: Array
    """Sides × jobs: what it costs to place each job there."""
    idle_weights: Array
    """Sides × machines, in the order in which the side meets them."""


@dataclass(frozen=True, eq=False)
class BeamBatch(Batch):
    """Searches with their planned runs. As many run at once as fit in `memory` bytes."""

    name, per_search = "beam", ("orders", "position_bias", "states", "runs")

    orders: Orders
    position_bias: Array
    """Added to each job's bias at the front, and taken from that at the back."""
    runs: Array
    guides: Guides
    memory: int

    @classmethod
    def starting_at(
        cls, orders: Orders, costs: Ints | int, runs: Array, guides: Guides, memory: int
    ) -> "BeamBatch":
        """Searches with no position bias, and no limit to their budgets."""
        states, bias = np.zeros(len(orders), BEAM_STATE), np.zeros(orders.shape, np.float32)
        states["cost"], states["budget"] = costs, 2**62
        return cls(states, np.array(orders, order="C"), bias, runs, guides, memory)

    def largest_run(self) -> tuple[int, int]:
        """A size and a width that no run exceeds."""
        return int(self.runs["size"].max()), int(self.runs["width"].max())

    def is_finished(self) -> bool:
        """Whether no search has another run to make."""
        done, proved = self.states["done"] == self.runs.shape[1], self.states["bound"] > 0
        return bool((done | proved).all())


class RoundedTimes(NamedTuple):
    """The times, and the same rounded down to floats of `unit` ticks."""

    times: Ints
    rounded: Array
    unit: int

    @classmethod
    def of(cls, times: Ints) -> "RoundedTimes":
        """With the smallest unit in which a 32-bit float holds any makespan exactly."""
        unit = worst_makespan(times) // 2**24 + 1
        return cls(times, (times // unit).astype(np.float32), unit)


def work_per_node(size: Size) -> Size:
    """A run's levels do at most this much work, times its width + `LEVEL_NODES`."""
    return size * (size + 1) // 2 + size * NODE_JOBS


def beam_work(size: int, width: int) -> int:
    """The work of a run that goes on to its end."""
    return work_per_node(size) * (width + LEVEL_NODES)


def widest(size: int, machines: int, memory: int) -> int:
    """The largest width at which a run fits in `memory` bytes, and its picks in 31 bits."""
    return max(1, min(memory // node_bytes(size, machines), 2**30 // size))


def node_bytes(size: int, machines: int) -> int:
    """The memory that a run takes for each unit of its width."""
    return 4 * size + 8 * (4 * machines + size // 32 + 4) + 68
