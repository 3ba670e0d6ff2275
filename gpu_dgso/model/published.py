"""Which published values hold for an instance."""

import math

import numpy as np

from gpu_dgso import catalog
from gpu_dgso.model.instance import Instance, origin_of, problem_of
from gpu_dgso.problem.bounds import least_makespan, worst_makespan
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.problem.ticks import to_ticks


def published_values(instance: Instance, key: str | None) -> dict[str, float]:
    """The best-known values of these times, as far as they hold under the instance's rules."""
    delays = instance.release_dates, instance.setups, instance.changeovers
    is_other = instance.visits is not None or instance.stages or instance.closed
    if key is None or is_other or any(np.any(part) for part in delays):
        return {}
    ticks, scale = to_ticks(instance.times)
    # A name proves little, so its value must at least be possible for these times.
    low, high = (scale.value(bound(ticks)) for bound in (least_makespan, worst_makespan))
    if not low <= catalog.BEST_KNOWN[key][2] <= high:
        return {}
    known = catalog.known_values(key, instance.flow)
    weighted = instance.weights is not None and (instance.weights != 1).any()
    return {name: value for name, value in known.items() if name == MAKESPAN or not weighted}


def beaten(instance: Instance, objective: str, value: float, bound: float) -> list[str]:
    """The published figures that a value and its lower bound improve on, in words."""
    known, found = origin_of(instance).best_known.get(objective), []
    if known is not None and value < known:
        found.append(f"the best-known {objective} of {known}")
    if known is not None and problem_of(instance, objective).traits.is_plain:
        published = catalog.OPEN_BOUNDS.get(catalog.recognise(instance.times) or "", math.inf)
        found += [f"the published lower bound of {published}"] * (bound > published)
    return found
