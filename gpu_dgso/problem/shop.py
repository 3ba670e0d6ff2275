"""Any problem other than the plain makespan, in ticks. docs/shops.md gives the rules."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_dgso.support.arrays import Array, Ints

OBJECTIVES = MAKESPAN, FLOWTIME, TARDINESS = "makespan", "flowtime", "tardiness"
FLOWS = BUFFERED, BLOCKING, NO_WAIT = "buffered", "blocking", "no-wait"
SKIPPED = -1


@dataclass(frozen=True, eq=False)
class Variant:
    """A shop's rules and its objective.

    Both sums charge a job its weight for each tick past its due date: for the flow time, that is
    its release date.
    """

    times: Ints
    """Jobs × machines, with `SKIPPED` where a job does not visit."""
    flow: str
    summed: bool
    releases: Ints
    dues: Ints
    weights: Ints
    setups: Ints | None
    changeovers: Ints | None
    """One matrix, or one per machine."""
    families: Ints

    @cached_property
    def skips(self) -> bool:
        """Whether any job skips a machine."""
        return bool((self.times == SKIPPED).any())

    @property
    def prepared(self) -> bool:
        """Whether machines need time before jobs."""
        return self.setups is not None or self.changeovers is not None

    @cached_property
    def work(self) -> Ints:
        """The times, with 0 for a skipped machine."""
        return np.maximum(self.times, 0) if self.skips else self.times

    @cached_property
    def rows(self) -> Ints:
        """Each job's row of `delays`, and last that of a machine that has had no job."""
        if self.changeovers is None:
            return np.zeros(len(self.times) + 1, np.int64)
        return np.append(self.families, self.changeovers.shape[1])

    def delays(self, dtype: type) -> Array:
        """Rows × (jobs + 1) × machines: set-up plus changeover before each job, and before none."""
        (jobs, machines), count = self.times.shape, self.rows[-1] + 1
        table: Array = np.zeros((count, jobs + 1, machines), dtype)
        if self.setups is not None:
            table[:, :jobs] = self.setups
        if self.changeovers is not None:
            for row in range(count - 1):
                table[row, :jobs] += self.changeovers[:, row, self.families].T
        return table

    @cached_property
    def horizon(self) -> int:
        """No job of any order ends later."""
        total = int(self.releases.max()) + int(self.work.sum())
        if self.setups is not None:
            total += int(self.setups.sum())
        if self.changeovers is not None:
            longest = self.changeovers.max(axis=1).sum(axis=0)[self.families]
            total += sum(longest.tolist()) * (self.times.shape[1] // len(self.changeovers))
        return total

    @property
    def worst(self) -> int:
        """No time or value of any order is larger."""
        return self.horizon * max(1, sum(self.weights.tolist()) if self.summed else 1)

    def value(self, jobs: Array, ends: Ints) -> int:
        """The objective, if these jobs end at these times."""
        if not self.summed:
            return int(ends.max())
        return int(self.weights[jobs] @ np.maximum(0, ends - self.dues[jobs]))

    def digest(self) -> bytes:
        """What tells this variant from any other."""
        # Checkpoints and studies hold it, so these keys and their order must never change.
        parts: dict[str, object] = {"times": self.times, "flow": self.flow, "summed": self.summed}
        parts |= {"releases": self.releases, "dues": self.dues, "weights": self.weights}
        parts |= {"setups": self.setups, "changeovers": self.changeovers, "families": self.families}
        digest = hashlib.sha256()
        for key, part in parts.items():
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part, "<i8").data)
                part = part.shape
            digest.update(f"{key} {part}".encode())
        return digest.digest()
