"""`generate`: random instances that are the same on every machine and in every release."""

import numpy as np

from gpu_dgso.catalog import taillard
from gpu_dgso.model.instance import Instance
from gpu_dgso.support import checks
from gpu_dgso.support.limits import check_size

_KINDS = ("uniform", "job-correlated", "machine-correlated")


def generate(jobs: int, machines: int, seed: int = 1, kind: str = "uniform") -> Instance:
    """Make a random `Instance` with whole times from 1 to 99. It is the same in every release.

    Parameters
    ----------
    jobs, machines
        The size of the instance.
    seed
        A number from 1 to ``2**31 - 2``. Small seeds give related instances: the times of seeds 1
        and 2 correlate at 0.5. For independent instances, draw the seeds from the whole range.
    kind
        "uniform" is Taillard's generator, so his seeds give his instances. In "job-correlated" and
        "machine-correlated", half of each time is drawn once for its job or its machine.
    """
    jobs, machines = checks.whole("jobs", jobs, 1), checks.whole("machines", machines, 1)
    check_size(jobs, machines)
    seed, kind = checks.whole("seed", seed, 1, 2**31 - 2), checks.choice("kind", kind, _KINDS)
    # The extra machines give the jobs their levels, or the machines theirs.
    draws = taillard.generate(jobs, machines + (kind != "uniform") * -(-machines // jobs), seed)
    times, levels = draws[:, :machines], draws[:, machines:].T.ravel()
    if kind != "uniform":
        times = (times + (levels[:jobs, np.newaxis] if kind[0] == "j" else levels[:machines])) // 2
    return Instance(times, name=f"{kind}-{jobs}x{machines}-{seed}")
