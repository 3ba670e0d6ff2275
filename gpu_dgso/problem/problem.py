"""What a search minimises, with the scales that turn its integers back into the user's numbers."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_dgso.problem.bounds import lower_bound
from gpu_dgso.problem.dispatch import scheduled
from gpu_dgso.problem.objective import MAKESPAN, Cap, Objective
from gpu_dgso.problem.replanning import Fixed
from gpu_dgso.problem.schedule import Schedule, schedule_of
from gpu_dgso.problem.shop import BUFFERED, NO_WAIT, Shop
from gpu_dgso.problem.stage_bounds import stage_bound
from gpu_dgso.problem.ticks import Scale
from gpu_dgso.problem.timetable import Timetable, on_the_clock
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
    is_flexible: bool
    """Only a whole schedule gives the cost. Beams, tours and branch and bound cannot take it."""
    has_one_order: bool
    """Some job order gives a best schedule, so trying them all is a proof."""
    has_mirror: bool
    """A schedule of the mirrored shop, run backwards, is one of this shop with the same cost."""
    has_stage_tails: bool
    """A makespan on identical machines, which one stage's queue and the others' tails give."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A shop under one objective. It has no name or best-known value for a search to lean on."""

    shop: Shop
    objective: Objective
    time_scale: Scale
    objective_scale: Scale
    rounding: str = ""
    """What the ticks have lost of the user's numbers, in words."""
    fixed: Fixed | None = None
    """When re-planning, the operations that the shop's `start` comes from."""
    cap: Cap | None = None

    @classmethod
    def plain(cls, times: Ints) -> "Problem":
        """The makespan of a table of ticks."""
        zeros, jobs = np.zeros(len(times), np.int64), np.arange(len(times))
        return cls(Shop(times, zeros, jobs), Objective(MAKESPAN, zeros, zeros), Scale(), Scale())

    @cached_property
    def traits(self) -> Traits:
        """Operators and kernels are chosen by these."""
        shop, is_sum = self.shop, self.objective.is_sum
        is_flexible = bool(shop.is_flexible or self.cap or (is_sum and shop.clock))
        has_tails, is_span = not (is_sum or is_flexible), not (is_sum or self.cap or shop.start)
        is_timeless = not (shop.closed or shop.releases.any()) and shop.setups is None
        pairwise = shop.flow == NO_WAIT and not (shop.skips or shop.releases.any())
        dated = is_sum and bool((self.objective.dates != shop.releases).any())
        families = shop.families.max() + 1
        return Traits(
            is_plain=has_tails and shop.is_plain,
            has_tails=has_tails,
            is_tour=has_tails and pairwise,
            is_two_sided=has_tails and shop.flow == BUFFERED and shop.changeovers is None,
            has_batches=shop.changeovers is not None and bool(families <= 0.75 * len(shop.times)),
            pairs_due_dates=dated and not (shop.skips or np.ptp(self.objective.weights)),
            is_flexible=is_flexible,
            has_one_order=not shop.counts,
            has_mirror=is_span and is_timeless,
            has_stage_tails=is_span and shop.has_queues and all(shop.identical_stages),
        )

    @property
    def worst(self) -> int:
        """No time or cost of any order is larger, unless that order is above the cap."""
        weights = self.objective.weights.tolist() if self.objective.is_sum else []
        return (self.shop.horizon + int(self.shop.clock.closed_before[-1])) * max(1, sum(weights))

    @property
    def job_columns(self) -> tuple[Ints, Ints, Ints, Ints]:
        """What generic kernels know of each job: its times, release, date and weight."""
        goal = self.objective
        return self.shop.marked_times, self.shop.releases, goal.dates, goal.weights

    def schedule(self, order: Array, ranks: Array | None = None) -> Schedule:
        """In working time, and apart from any kernel. `dispatch` describes the ranks."""
        if not self.shop.is_flexible:
            return schedule_of(self.shop, order)
        return scheduled(self.shop, order, ranks)[0].rows(order)

    def timetable(self, order: Array, ranks: Array | None = None) -> Timetable:
        """The same by the clock, with the operations that were fixed before."""
        table = on_the_clock(self.shop, self.schedule(order, ranks))
        return table.joined(self.fixed.table.rows(order)) if self.fixed else table

    def finishes(self, order: Array, ranks: Array | None = None) -> Ints:
        """The working time at which the job at each position ends."""
        return np.maximum(self.schedule(order, ranks).finishes, self.shop.releases[order])

    def cost_of(self, order: Array, ranks: Array | None = None) -> int:
        """A schedule's cost."""
        return self.cost_at(order, self.finishes(order, ranks))

    def cost_at(self, jobs: Array, ends: Ints) -> int:
        """If these jobs end then. Above the cap, the cost is the worst plus the excess."""
        if self.cap and (excess := self.cap.objective.cost(jobs, ends) - self.cap.most) > 0:
            return self.worst + excess
        return self.objective.cost(jobs, ends)

    def value_of(self, order: Array, ranks: Array | None = None) -> float:
        """The same in the user's unit."""
        return self.objective_scale.value(self.cost_of(order, ranks))

    def makespan_of(self, order: Array, ranks: Array | None = None) -> float:
        """A schedule's makespan in the user's unit, whatever the objective."""
        return self.time_scale.value(self.shop.clock.end_at(self.finishes(order, ranks).max()))

    def for_makespan(self) -> "Problem":
        """The same shop under the makespan."""
        zeros, scale = np.zeros_like(self.shop.releases), self.time_scale
        makespan, moments = Objective(MAKESPAN, zeros, zeros), scale._replace(clock=self.shop.clock)
        return replace(self, objective=makespan, objective_scale=moments)

    def lower_bound(self) -> int:
        """A cost that no schedule can beat."""
        return (stage_bound if self.traits.is_flexible else lower_bound)(self.shop, self.objective)

    def fingerprint(self) -> str:
        """A digest that tells this problem from any other.

        Checkpoints and studies hold it, so the keys here and their order must never change.
        """
        shop, goal, (step, decimals, _) = self.shop, self.objective, self.time_scale
        digest = hashlib.sha256("{} {} {} {}".format(*shop.times.shape, step, decimals).encode())
        digest.update(np.ascontiguousarray(shop.times, "<i8").data)
        if self.traits.is_plain and not shop.clock:
            return digest.hexdigest()[:32]
        units = f"{goal.name} {digest.hexdigest()[:32]} {self.objective_scale.tick}"
        parts: dict[str, object] = {"times": shop.marked_times, "flow": shop.flow}
        parts |= {"summed": goal.is_sum, "releases": shop.releases, "dues": goal.dates}
        parts |= {"weights": goal.weights, "setups": shop.setups, "changeovers": shop.changeovers}
        parts |= {"families": shop.families} | ({"counts": shop.counts} if shop.counts else {})
        for k, own in enumerate((shop.clock, *(shop.closed or ()))):
            parts |= {f"closed {k}": np.append(own.starts, own.ends)} if own else {}
        parts |= {"start": np.vstack([*shop.start])} if shop.start else {}
        digest = hashlib.sha256()
        for key, part in parts.items():
            if isinstance(part, np.ndarray):
                digest.update(np.ascontiguousarray(part, "<i8").data)
                part = part.shape
            digest.update(f"{key} {part}".encode())
        return hashlib.sha256(units.encode() + digest.digest()).hexdigest()[:32]
