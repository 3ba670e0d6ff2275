"""The state and rules of forward beam search, which every backend carries out identically.

It reorders one segment of an order, under any objective and rules. A node is a prefix, and each
level does this:

- **Children.** A machine's bound is its completion time, plus its load less its work on the
  segment's placed jobs. A child's score adds up the biases of the jobs that are left, its cost if
  that is a sum, the weighted bounds, and the largest bound.
- **Truncation.** As many as the width stay, in the order of (score, parent, job).
- **Duplicates** have the same jobs, going by a hash, and the same newest one. Only the first stays.

Nodes are kept in the order of (parent, job). The best `LEAVES` are evaluated as whole orders, and
the first of the cheapest becomes the search's order, even if that is worse than it was. Scores are
32-bit floats, and `reference/generic/forward_beam.py` fixes each operation on them.
`kernels/generic/forward_beam.cu` repeats the constants and the record below.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Orders, record_of

FORWARD_STATE = record_of("start", "width", "cost", "work")
LONGEST, WIDEST = 2**10, 2**21 - 1
"""A child's parent and job share 31 bits."""
LEAVES, PARTIAL_SUMS, SMALLEST = 64, 16, 2.0**-100


class ForwardGuide(NamedTuple):
    """How children are scored. The first three have a row per level, in 32-bit floats.

    Those below `SMALLEST` in size must be 0. No sum is then subnormal, which a GPU would flush.
    """

    machine_weights: Array
    peak_weights: Array
    """Of each machine's bound, and of the largest."""
    job_bias: Array
    """Of each job in the segment."""
    loads: Array
    """Each machine's work in the segment, and its tail."""


@dataclass(frozen=True, eq=False)
class ForwardBatch(Batch):
    """One beam run for each order. As many run at once as fit in `memory` bytes."""

    name, per_search = "beam", ("states", "orders", "guides")

    orders: Orders
    guides: list[ForwardGuide]
    """A segment has a job for each level of its guide."""
    memory: int

    @staticmethod
    def nominal_speed(jobs: int, machines: int) -> float:
        return Batch.nominal_speed(jobs, machines) / 2

    def largest_run(self) -> tuple[int, int]:
        """A size and a width that no run exceeds."""
        return max(len(guide.job_bias) for guide in self.guides), int(self.states["width"].max())

    def is_finished(self) -> bool:
        """Whether every search has made its run, which alone sets its work."""
        return bool(self.states["work"].all())


def node_bytes(problem: Problem, size: int) -> int:
    """The memory that a run takes for each unit of its width."""
    return int(4 * size + size // 2 + 36 * problem.shop.times.shape[1] + 128)


def table_bytes(problem: Problem, size: int) -> int:
    """The memory that it takes whatever its width, to make its guide and to hold its delays."""
    shop, machines = problem.shop, problem.shop.times.shape[1]
    rows = shop.has_delays * min(size + machines, shop.delay_rows[-1] + 1)
    return int((size + 16) * (56 * size + 16 * machines * (rows + 2)))
