"""The state and rules of branch and bound, which every backend carries out identically.

Each subtree is searched depth first for orders that cost less than a cutoff. If all finish
without one, the cutoff is a lower bound. A node is a prefix and a suffix, and a move adds a
job to one of these two sides. To visit a node of the plain makespan:

- **Children.** A child's bound is the largest head + unplaced work + tail over the machines. For an
  empty side, the least head or tail of any job stands in. A child lives if its bound is below the
  cutoff, and children are taken in the order of their jobs.
- **Side.** The side of the last move goes on if it has one child or none, and the root counts as a
  move at the front. Otherwise the other side takes over if it has fewer children, or as many with a
  higher lowest bound.
- **Leaves.** With one job left, the bound is the makespan. It becomes the subtree's cutoff.

None of this depends on who visits a node, so under a cutoff that no order beats, neither does the
number of nodes. `kernels/plain/proof.cu` repeats the constants below.

Any other problem has a kernel only on the CPU, whose bounds come from `Queues`:

- **Sides.** Only a problem that `is_two_sided` grows a suffix, and the front wins a full tie. Any
  other first asks the `PrefixMemory`, so its nodes depend on the order of the visits.
- **Children** are taken in the order of (bound, job).
- **Makespan.** The bound is as above, but a head or tail is at least the least of the unplaced
  jobs. A node has no children if the jobs that are released last cannot end below the cutoff.
  With `raises_work`, a job's changeover is the shortest from another unplaced job.
- **Sum.** The bound is the prefix's cost, what each other job costs alone, and the most that the
  queue at one machine adds. The queue is in Smith's order, and holds only the jobs that would be
  late in it. If the problem `pairs_due_dates`, a second queue has the i-th shortest job due i-th.
"""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.memory import PrefixMemory
from gpu_dgso.problem.problem import Problem
from gpu_dgso.support.arrays import Array, Ints, Orders, record_of

FRONT, BACK = range(2)

MORE = 2**15
"""A move is 2 × job + side. With this added, the later jobs must also be tried there."""

PATH, FOUND = range(2)
"""A subtree's two rows of moves: those to its node, and those of the best order that it met."""

SUBTREE_STATE = record_of("depth", "fresh", "cutoff", "work", "budget")
"""The moves in its path; 1 if their node has yet to be visited; its cutoff; the nodes that it has
visited; and the number at which it pauses. It is finished when the first two are 0."""

WORD = 32
"""Jobs whose bounds are computed together."""


@dataclass(frozen=True, eq=False)
class SubtreeBatch(Batch):
    """What is left of a tree. Each subtree's budget must take well under 0.1 s."""

    name, per_search = "proof", ("moves", "states", "parts")

    moves: Orders
    """Subtrees × 2 × jobs."""
    parts: Ints
    """The part of the tree that each lies in, for counting nodes. A branch keeps its number."""
    pooled: bool = False
    """In a timed run a backend may spend the sum of the budgets as it likes, and move branches to
    subtrees that have finished. Those keep their own cutoffs, and a branch's nodes count as the
    work of the subtree that held it at the start."""
    memory: PrefixMemory | None = None
    tied_at: int | None = None
    """For a sum: only orders of at most this cost count, and the cutoffs are makespans."""

    @classmethod
    def at_root(cls, jobs: int, cutoff: int) -> "SubtreeBatch":
        """The whole tree."""
        states = np.array([(0, 1, cutoff, 0, 0)], SUBTREE_STATE)
        return cls(states, np.zeros((1, 2, jobs), np.uint16), np.zeros(1, np.int64))

    @staticmethod
    def nominal_speed(jobs: int, machines: int) -> float:
        return 1e9 / (25 + 2 * machines * -(-jobs // WORD))

    def unfinished(self) -> "SubtreeBatch":
        """A copy of those that have nodes left."""
        return self[self.states["depth"] + self.states["fresh"] > 0]

    def regrouped(self, wanted: int) -> "SubtreeBatch":
        """The unfinished ones, after new ones that take over their branches nearest the root."""
        old = self.unfinished()
        if not 0 < len(old) < wanted:
            return old
        # One that has not run since it took over a branch has nothing else.
        depths = old.states["depth"] * old.states["fresh"]
        paths = old.moves[:, PATH, : depths.max()].T
        branches = (paths >= MORE) & (np.arange(len(paths))[:, None] < depths)
        levels, owners = (found[: wanted - len(depths)] for found in branches.nonzero())
        new = old[owners]
        new.moves[:, PATH] &= MORE - 1
        new.moves[np.arange(len(owners)), PATH, levels] += MORE
        new.states["depth"], new.states["fresh"] = levels + 1, 0
        old.moves[owners, PATH, levels] -= MORE
        return new.joined(old)

    def joined(self, *others: "SubtreeBatch") -> "SubtreeBatch":
        """These, followed by the others."""
        arrays = ([getattr(each, name) for each in (self, *others)] for name in self.per_search)
        moves, states, parts = map(np.concatenate, arrays)
        return SubtreeBatch(states, moves, parts)

    def padded(self, count: int) -> "SubtreeBatch":
        """These, followed by finished ones if they are fewer than so many."""
        padded = self[np.arange(max(count, len(self))) % len(self)]
        padded.states[["depth", "fresh"]][len(self) :] = 0, 0
        return padded

    def rotate(self, count: int) -> None:
        """Move the last so many to the front, in place. The budgets stay where they are."""
        budgets = self.states["budget"].copy()
        self.assign(self[np.roll(np.arange(len(self)), count)])
        self.states["budget"] = budgets

    def order(self, subtree: int) -> Orders:
        """The order with which a subtree last lowered its cutoff."""
        jobs, sides = np.divmod(self.moves[subtree, FOUND] % MORE, 2)
        return np.concatenate([jobs[sides == FRONT], jobs[sides == BACK][::-1]])


def raises_work(problem: Problem) -> bool:
    """Whether a makespan's bound is worth a search for each job's shortest changeover."""
    shop = problem.shop
    return shop.changeovers is not None and not shop.skips and len(shop.times) <= 2 * WORD


def node_speed(problem: Problem) -> float:
    """`nominal_speed` for any problem."""
    jobs, machines = problem.shop.times.shape
    if problem.traits.is_plain:
        return SubtreeBatch.nominal_speed(jobs, machines)
    return 1e9 / float(200 + jobs * (machines + 2) * (1 + problem.objective.is_sum * jobs / 8))


def root_rows(times: Ints) -> Ints:
    """For each machine: the least head of any job, the least tail, and the work of all jobs."""
    ends = times.cumsum(axis=1)
    return np.stack([(ends - times).min(axis=0), (ends[:, -1:] - ends).min(axis=0), times.sum(0)])


def by_word(times: Ints, dtype: type) -> Array:
    """The times as words × machines × `WORD`, with zeros after the last job."""
    padded: Array = np.pad(times.astype(dtype), ((0, -len(times) % WORD), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, WORD, times.shape[1]).transpose(0, 2, 1))
