"""The state and rules of a search that reorders one stage at a time, given `has_stage_tails`.

A sweep passes the stages against the direction of the last one. At each, the jobs queue by their
latest starts, which the last sweep has left, and take the first free machine. That alone never
lengthens a schedule, and is known as justification (Valls, Ballestín and Quintanilla 2005).

The ends at the stage before and the tails after it give the makespan of any queue. So the search
also tries `rounds` times `TRIALS` short moves there. A trial's score is its makespan, plus a
penalty on each operation that is within `margin` of critical. Once a trial beats the best makespan,
no moves are made until a forward sweep has recorded that schedule.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.problem.shop import Shop
from gpu_dgso.support.arrays import Array, Ints, record_of

JUSTIFICATION_STATE = record_of("best", "mirrored", "pending", "random", "work")
"""The best makespan; 1 if the last sweep ran backwards; 1 while a better one waits to be recorded;
the generator; and trials made."""
REACH, LARGEST_EXCESS, SCORE_SCALE = 6, 64, 256
"""The longest move; the most that one operation is penalised for; and the score of one tick."""
LARGEST_HORIZON = 2**28


class JustificationRules(NamedTuple):
    """An operation's penalty is `weight` × (its excess over best − `margin`, >> `shift`)²."""

    rounds: int
    margin: int
    shift: int
    weight: int
    thresholds: Ints
    """The best of a round's trials is taken if its score is worse by at most a random one."""


@dataclass(frozen=True, eq=False)
class JustificationBatch(Batch):
    """Searches that are each to make `steps` sweeps."""

    name = "insertion"
    per_search = ("states", "ends", "ranks")

    ends: Ints
    """Stages × jobs, in the time of the last sweep's direction."""
    ranks: Array
    """Of the best schedule, which runs forwards."""
    rules: JustificationRules
    steps: int = 0


def sweep_nanoseconds(shop: Shop, rounds: int) -> int:
    """About how long a core takes for one sweep."""
    return len(shop.stages) * (rounds * (100 + 12 * len(shop.times)) + 20 * len(shop.times))
