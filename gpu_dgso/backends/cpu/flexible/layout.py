"""What the kernels of a flexible shop are given. One build serves every mix of rules."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.annealing import TRIALS
from gpu_dgso.backends.batches.flexible import ShopTables, padded, shop_tables
from gpu_dgso.native.jit import inlined
from gpu_dgso.native.memory import load_many, store
from gpu_dgso.native.scalars import Pointer, Vector
from gpu_dgso.native.vectors import aligned
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BLOCKING, NO_WAIT

LANES = TRIALS
NO_CAP = -1


class Shape(NamedTuple):
    """A problem's size and rules."""

    jobs: int
    machines: int
    stages: int
    has_queues: bool
    blocking: bool
    no_wait: bool
    has_delays: bool
    never: int
    """The largest number in the lanes' type."""
    is_sum: bool
    cap_is_sum: bool
    cap: int
    worst: int


class Goals(NamedTuple):
    """Arrays in 64 bits. The first two have a row for the objective and one for its cap."""

    dates: Pointer
    weights: Pointer
    breaks: Pointer
    """This and the next are the shop's clock, as in `ShopTables`."""
    closed_before: Pointer
    alike: Pointer
    """1 for a stage of identical machines that are all free at time 0."""


class Workspace(NamedTuple):
    """All but the last three hold vectors."""

    jobs: Pointer
    """The queue, which is at first the order."""
    ends: Pointer
    """When the job at each place of the queue has left the last stage so far."""
    spare: Pointer
    """Room for three more such lists."""
    free: Pointer
    lasts: Pointer
    """For each machine, where its last job's row of delays starts."""
    cursors: Pointer
    """For each machine, three places in its calendar."""
    route: Pointer
    """For each stage, one job's machine, start and end."""
    change: Pointer
    """The job and stage of the one operation that a lane changes, and its hold and pin."""
    costs: Pointer
    ranks: Pointer
    stage_ends: Pointer
    """This and the last are written for lane 0, on request."""


class Compiled(NamedTuple):
    """The arguments that all these kernels begin with."""

    shape: Shape
    tables: ShopTables
    goals: Goals

    def with_workspace(self) -> tuple[Shape, ShopTables, Goals, Workspace]:
        """Each thread needs its own."""
        (jobs, machines, stages), dtype = self.shape[:3], self.tables.times.dtype
        sizes = jobs, jobs, 3 * jobs, machines, machines, 3 * machines, 3 * stages, 4
        vectors = np.split(aligned((sum(sizes) * LANES,), dtype), np.cumsum(sizes[:-1]) * LANES)
        traces = np.empty((jobs, machines), np.int16), np.zeros((stages, jobs), np.int64)
        return *self, Workspace._make([*vectors, np.empty(LANES, np.int64), *traces])


def compiled_form(problem: Problem) -> Compiled:
    """Any problem can take this form, flexible or not."""
    shop, cap, tables = problem.shop, problem.cap, shop_tables(problem.shop)
    both = problem.objective, cap.objective if cap else problem.objective
    rules = shop.has_queues, shop.flow == BLOCKING, shop.flow == NO_WAIT, shop.has_delays
    limits = both[0].is_sum, both[1].is_sum, int(cap.most) if cap else NO_CAP, problem.worst
    never = int(np.iinfo(tables.times.dtype).max)
    _, breaks, closed_before = padded(shop.clock, 2**62)
    goals = Goals(
        np.array([goal.dates for goal in both]),
        np.array([goal.weights for goal in both]),
        breaks.copy(),
        closed_before.copy(),
        np.array(shop.identical_stages, np.int64) * (shop.start is None),
    )
    jobs, machines = shop.times.shape
    return Compiled(Shape(jobs, machines, len(shop.stages), *rules, never, *limits), tables, goals)


@inlined
def get(vectors: Pointer, index: int) -> Vector:
    """One vector of a list."""
    return load_many(vectors, index * LANES, LANES)


@inlined
def put(vectors: Pointer, index: int, value: Vector) -> None:
    """Replace it."""
    store(vectors, index * LANES, value)
