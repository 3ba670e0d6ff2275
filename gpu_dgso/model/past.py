"""The part of an earlier plan that a new one must keep, in the user's unit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_dgso.support.arrays import Array


class Kept(NamedTuple):
    """One operation, as it was planned."""

    job: int
    machine: int
    rank: int
    """It rises along the machine's sequence."""
    setup_start: float
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Past:
    """Jobs and machines go by the new instance's numbers."""

    now: float
    operations: list[Kept]
    families: list[str | None]
    """For each machine: the family of its last job, if that job has been dropped since."""

    @property
    def moments(self) -> Array:
        """`now`, and then three for each operation."""
        return np.array([self.now, *(time for own in self.operations for time in own[3:])])
