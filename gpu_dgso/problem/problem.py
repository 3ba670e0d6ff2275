"""What a search minimises, with the scales that turn its integers back into the user's numbers."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.bounds import lower_bound
from gpu_dgso.problem.objective import MAKESPAN, Objective
from gpu_dgso.problem.schedule import schedule_of
from gpu_dgso.problem.shop import BUFFERED, NO_WAIT, Shop
from gpu_dgso.problem.ticks import Scale
from gpu_dgso.support.arrays import Array, Ints


class Traits(NamedTuple):
    """What a search or a backend may ask about a problem."""

    is_plain: bool
    """The makespan with no further rule, which has kernels and bounds of its own."""
    has_tails: bool
    """The cost follows from the heads of a prefix and the tails of a suffix."""
    is_tour: bool
    """The cost is a sum over neighbouring jobs, as a travelling salesman's is."""
    is_two_sided: bool
    """Branch and bound grows a suffix as well as a prefix."""
    has_batches: bool
    """There are changeovers, and jobs often share a family."""
    pairs_due_dates: bool
    """All jobs weigh the same and visit every machine, so a bound may pair ends with due dates."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A shop under one objective. It has no name or best-known value for a search to lean on."""

    shop: Shop
    objective: Objective
    time_scale: Scale
    objective_scale: Scale
    rounding: str = ""
    """What the ticks have lost of the user's numbers, in words."""

    @classmethod
    def plain(cls, times: Ints) -> "Problem":
        """The makespan of a table of ticks."""
        zeros, jobs = np.zeros(len(times), np.int64), np.arange(len(times))
        return cls(Shop(times, zeros, jobs), Objective(MAKESPAN, zeros, zeros), Scale(), Scale())

    @cached_property
    def traits(self) -> Traits:
        """Operators and kernels are chosen by these."""
        shop, has_tails = self.shop, not self.objective.is_sum
        pairwise = shop.flow == NO_WAIT and not (shop.skips or shop.releases.any())
        dated = not has_tails and bool((self.objective.dates != shop.releases).any())
        families = shop.families.max() + 1
        return Traits(
            is_plain=has_tails and shop.is_plain,
            has_tails=has_tails,
            is_tour=has_tails and pairwise,
            is_two_sided=has_tails and shop.flow == BUFFERED and shop.changeovers is None,
            has_batches=shop.changeovers is not None and bool(families <= 0.75 * len(shop.times)),
            pairs_due_dates=dated and not (shop.skips or np.ptp(self.objective.weights)),
        )

    @property
    def worst(self) -> int:
        """No time or cost of any order is larger."""
        weights = self.objective.weights.tolist() if self.objective.is_sum else []
        return self.shop.horizon * max(1, sum(weights))

    @property
    def job_columns(self) -> tuple[Ints, Ints, Ints, Ints]:
        """What generic kernels know of each job: its times, release, date and weight."""
        goal = self.objective
        return self.shop.marked_times, self.shop.releases, goal.dates, goal.weights

    def cost_of(self, order: Array) -> int:
        """An order's cost, worked out apart from any kernel."""
        return self.objective.cost(order, schedule_of(self.shop, order).finishes)

    def value_of(self, order: Array) -> float:
        """The same in the user's unit."""
        return self.objective_scale.value(self.cost_of(order))

    def makespan_of(self, order: Array) -> float:
        """An order's makespan in the user's unit, whatever the objective."""
        return self.time_scale.value(schedule_of(self.shop, order).ends.max())

    def for_makespan(self) -> "Problem":
        """The same shop under the makespan."""
        zeros, scale = np.zeros_like(self.shop.releases), self.time_scale
        return Problem(self.shop, Objective(MAKESPAN, zeros, zeros), scale, scale)

    def lower_bound(self) -> int:
        """A cost that no order can beat."""
        return lower_bound(self.shop, self.objective)

    def fingerprint(self) -> str:
        """A digest that tells this problem from any other.

        Checkpoints and studies hold it, so the keys here and their order must never change.
        """
        shop, goal, (step, decimals) = self.shop, self.objective, self.time_scale
        digest = hashlib.sha256("{} {} {} {}".format(*shop.times.shape, step, decimals).encode())
        digest.update(np.ascontiguousarray(shop.times, "<i8").data)
        if self.traits.is_plain:
            return digest.hexdigest()[:32]
        units = f"{goal.name} {digest.hexdigest()[:32]} {self.objective_scale.value(1)}"
        parts: dict[str, object] = {"times": shop.marked_times, "flow": shop.flow}
        parts |= {"summed": goal.is_sum, "releases": shop.releases, "dues": goal.dates}
        parts |= {"weights": goal.weights, "setups": shop.setups, "changeovers": shop.changeovers}
        digest = hashlib.sha256()
        for key, part in (parts | {"families": shop.families}).items():
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part, "<i8").data)
                part = part.shape
            digest.update(f"{key} {part}".encode())
        return hashlib.sha256(units.encode() + digest.digest()).hexdigest()[:32]
