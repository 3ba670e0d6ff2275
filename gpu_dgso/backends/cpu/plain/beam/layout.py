"""How the CPU kernel stores a run.

Nodes lie side by side in blocks, one node per lane. A block has these rows:

- the hash, the weighted idle time and the job biases run up so far;
- `FRONT`, `BACK`, `UNPLACED` and, for the guides that need it, `FRONT_WORK`: a row per machine;
- a bit per unplaced job.

The segment's jobs lie in blocks too, with their total time, their bias and their hash on each
side, and then their times.
"""

from typing import Any, NamedTuple

from gpu_dgso.native.scalars import Pointer
from gpu_dgso.native.vectors import VECTOR_BYTES

LANES = VECTOR_BYTES // 4

HASH, IDLE_TIME, BIASES, EDGES = range(4)
FRONT, BACK, UNPLACED, FRONT_WORK = range(4)
JOB_TOTAL, JOB_BIAS, JOB_HASH, JOB_TIMES = 0, 1, 3, 5
FRAME_ROWS = 5


class Workspace(NamedTuple):
    """One thread's scratch space: arrays in Python, and pointers to them in the kernel."""

    parents: Any
    children: Any
    jobs: Any
    times: Any
    """Both sides' jobs × machines, with the machines in the order in which the side meets them."""
    factors: Any
    """A level's gains and reliefs, laid out like `times`."""
    loads: Any
    job_scores: Any
    """The part of a level's scores that depends on the job alone."""
    waiting: Any
    """The jobs that some node of a block has left."""
    frame: Any
    keys: Any
    picks: Any
    """A child is its parent's index, shifted left, and its job."""
    spare: Any
    links: Any
    """Each level's picks."""
    sides: Any
    edges: Any
    """The exact completion times before the segment, the tails after it, and room for more."""
    trial: Any
    signals: Any


class BeamRun(NamedTuple):
    """What stays the same through a run."""

    size: int
    machines: int
    width: int
    by_share: int
    rows: int
    """Of a block of nodes."""
    flags: int
    """The first row of bits."""
    shift: int
    cells: int
    """The length of one side's times, in whole vectors."""
    weights: Pointer
    idle_weights: Pointer
    limit: float
    """A child whose bound reaches this is dropped."""
    leaves: int
    """How many leaves to keep if nothing was truncated."""


class Level(NamedTuple):
    """The parents of a level, and how their children are judged."""

    nodes: Pointer
    parents: int
    side: int
    weights: Pointer
    idle_weights: Pointer
    anchor: float
    """The first node's bound. Scores relative to it leave floats their precision."""
    last: int
