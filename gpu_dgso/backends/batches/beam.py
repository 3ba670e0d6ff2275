"""The state and rules of beam search, which every backend carries out identically.

A search holds an order, and makes those of its runs that are sure to fit its budget. A run
reorders one segment of the order, by bidirectional beam search (after Libralesso, Focke, Secardin
and Jost 2022). A node is a prefix and a suffix of the segment, and each level does this:

- **Side.** Level 0 grows the prefix, and level 1 the suffix. After that `DIRECTION_SAMPLES` evenly
  spaced nodes decide: the side on which they have fewer children grows, or else that with higher
  bounds.
- **Children.** A child's bound is the largest head + unplaced work + tail over the machines. It is
  dropped if that is worse than the run accepts. The run's guide scores the rest, except on the
  last level, where the bound is the makespan and serves as the score.
- **Cut.** The first `WIDTH` stay, in the order of (score, parent, job).
- **Duplicates** have the same jobs on each side, going by a hash, and the same newest job. Only the
  first stays. That is a heuristic, so it waits until the run has been truncated and can prove
  nothing.

Nodes are kept in the order of (parent, job). The best leaf becomes the search's order. Scores are
32-bit floats, and `reference/scores.py` fixes each operation on them. Times that such floats cannot
hold are rounded down, which keeps bounds valid, and the leaves are then evaluated exactly.

`kernels/plain/beam_state.cuh` repeats the constants below.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Array, Ints, Orders

BOUND, PATH, IDLE, BIAS, SHARE, SCALED_SHARE, TEMPERATURE, STEP, TRUST = range(9)
"""A level's weights: of the bound, the soft longest path, idle time, job biases, and the idle share
alone and times the bound. Then the length that doubles a path's weight, the cost of a step to the
next machine, and the trust in one machine's load. docs/algorithms.md explains the guides."""

START, SIZE, WIDTH, GUIDE, BY_SHARE, GAIN = range(6)
"""A run: its segment, width and guide; 1 if that guide goes by idle shares and not by paths; and
the ticks that a new order must gain. With a gain of 0, a search can cross a plateau."""

MAKESPAN, PROVED, DONE, WORK, BUDGET = range(5)
"""A search's state. `PROVED` is a makespan that no order beats, or 0. A run over all the jobs that
was never truncated sets it. `DONE` counts runs, whether made or skipped."""

WEIGHTS, FIELDS, STATE_WORDS = 9, 6, 5
DIRECTION_SAMPLES = 4
# With rounded times a proof must bias every leaf, and gives up beyond this many.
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


class BeamBatch(NamedTuple):
    """Searches in progress, with one entry per search."""

    orders: Orders
    position_bias: Array
    """Added to each job's bias at the front, and taken from that at the back."""
    states: Ints
    runs: Ints
    """Runs × `FIELDS`."""

    @classmethod
    def starting_at(cls, orders: Orders, makespans: Ints, runs: int) -> "BeamBatch":
        """Searches with no lean or budget. Their runs take all jobs, and still need a width."""
        count, jobs = orders.shape
        states = np.zeros((count, STATE_WORDS), np.int64)
        states[:, MAKESPAN], states[:, BUDGET] = makespans, 2**62
        fields = np.zeros((count, runs, FIELDS), np.int64)
        fields[..., SIZE] = jobs
        return cls(np.array(orders, order="C"), np.zeros(orders.shape, np.float32), states, fields)

    def part(self, which: slice) -> "BeamBatch":
        """A view of some of the searches."""
        return BeamBatch._make(array[which] for array in self)

    def unfinished(self) -> Array:
        """Whether each search has another run to make."""
        return np.asarray(
            (self.states[:, DONE] < self.runs.shape[1]) & ~self.states[:, PROVED].astype(bool)
        )

    def copy(self) -> "BeamBatch":
        """Searches that can be advanced without changing these."""
        return BeamBatch._make(array.copy() for array in self)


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


def widest(size: int, machines: int, memory: int) -> int:
    """The largest width at which a run fits in `memory` bytes, and its picks in 31 bits."""
    return max(1, min(memory // node_bytes(size, machines), 2**30 // size))


def node_bytes(size: int, machines: int) -> int:
    """The memory that a run takes for each unit of its width."""
    return 4 * size + 8 * (4 * machines + size // 32 + 4) + 68


def nominal_work(machines: int) -> float:
    """About how much work a core does in a second. It sizes runs that have not been timed."""
    return 2e9 / (machines + 3)
