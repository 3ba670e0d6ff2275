"""Which published values hold for an instance."""

import numpy as np

from gpu_dgso import catalog
from gpu_dgso.model.instance import Instance
from gpu_dgso.problem.bounds import least_makespan, worst_makespan
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.problem.ticks import to_ticks


def published_values(instance: Instance, key: str | None) -> dict[str, float]:
    """The best-known values of these times, as far as they hold under the instance's rules."""
    delays = instance.release_dates, instance.setups, instance.changeovers
    if key is None or instance.visits is not None or any(np.any(part) for part in delays):
        return {}
    ticks, scale = to_ticks(instance.times)
    # A name proves little, so its value must at least be possible for these times.
    low, high = (scale.value(bound(ticks)) for bound in (least_makespan, worst_makespan))
    if not low <= catalog.BEST_KNOWN[key][2] <= high:
        return {}
    known = catalog.known_values(key, instance.flow)
    weighted = instance.weights is not None and (instance.weights != 1).any()
    return {name: value for name, value in known.items() if name == MAKESPAN or not weighted}
