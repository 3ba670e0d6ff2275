"""The guides that rank a level's children, as tables for the kernel. See docs/algorithms.md."""

from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.cpu.beam import children as row
from gpu_dgso.support.arrays import Array, Floats

# The paths guide's coefficients, for evenly loaded machines and for a bottleneck. They come from
# benchmarks/tune_guide.py, on generated instances. "by_left" scales with the logarithm of the
# number of jobs left, and "by_machines" with that of the number of machines.
COEFFICIENTS = {
    "heat": (0.21, 0.65),
    "heat_by_left": (-0.18, -0.17),
    "heat_by_machines": (0.73, 2.25),
    "step": (0.32, -0.16),
    "step_by_left": (-0.18, -0.12),
    "step_by_machines": (0.66, 0.59),
    "trust": (0.80, 1.37),
    "trust_by_left": (-0.59, 0.00),
    "bound": (-1.29, 0.02),
    "bound_by_left": (-0.57, 0.01),
    "idle_fade": (0.40, 1.94),
    "idle_by_left": (-0.47, -0.55),
    "idle_by_machines": (-0.04, 1.75),
    "idle": (0.41, 0.76),
    "idle_slope": (-1.22, -0.42),
    "idle_bend": (0.57, -0.39),
    "idle_shift": (0.44, 0.68),
    "price_fade": (0.07, 1.34),
    "price_by_left": (-0.91, -0.46),
    "price_by_machines": (1.21, -0.31),
    "length": (-0.32, -0.18),
    "spread": (-0.54, 0.07),
    "slope": (0.35, 0.68),
    "bend": (0.51, -0.24),
    "roughness": (-0.02, -0.63),
    "drift": (-0.50, 0.07),
    "step_fade": (-0.56, 0.67),
}
_IDLE_WEIGHT = 1 / 20


@dataclass(frozen=True)
class Tables:
    """A guide, for one set of jobs."""

    schedule: Array
    """A row of weights per level, as `children` names them."""
    prices: Array
    """What placing each job costs at the front, and at the back; then its mean time."""
    idle_weights: Array
    """For each machine, in the order in which a side meets them."""


@dataclass(frozen=True, eq=False)
class Guide:
    """ "idle" and "gap" are the guides of Libralesso et al. (2022); "paths" takes coefficients."""

    name: str
    coefficients: Floats | None = None
    lateness: Floats | None = None
    """How strongly each job is drawn to the back rather than the front, around zero."""

    @property
    def uses_idle_share(self) -> bool:
        """Whether nodes must keep each side's idle time per machine."""
        return self.name != "paths"

    def tables(self, times: Array) -> Tables:
        """The tables for a jobs × machines array of floats."""
        jobs, machines = times.shape
        tables = Tables(
            np.zeros((jobs, row.WEIGHTS), np.float32),
            np.zeros((3, jobs), np.float32),
            np.zeros(machines, np.float32),
        )
        schedule, placed = tables.schedule, np.arange(1, jobs + 1) / jobs
        if self.name == "idle":
            schedule[:, row.BOUND], schedule[:, row.SCALED_SHARE] = (
                placed,
                (1 - placed) * _IDLE_WEIGHT,
            )
        elif self.name == "gap":
            # In LB/g + g·W one unit of the bound outweighs any W, which 32-bit floats would lose.
            schedule[:, row.BOUND], schedule[:, row.SHARE] = 1, 1 / (4 * machines)
        else:
            self._fill_paths(tables, times)
        # A leaf's bound is its makespan, and needs no guide.
        schedule[-1] = 0
        schedule[-1, row.BOUND] = 1
        schedule[schedule[:, row.TEMPERATURE] == 0, row.TEMPERATURE] = 1
        return tables

    def _fill_paths(self, tables: Tables, times: Array) -> None:
        assert self.coefficients is not None
        c = dict(zip(COEFFICIENTS, self.coefficients.tolist(), strict=True))
        (jobs, machines), mean = times.shape, float(times.mean())
        deviations = times - times.mean(axis=0)
        spread = max(float(deviations.std()), mean / 1000, 1e-3)
        left = np.arange(jobs - 1.0, -1, -1)
        # Clipped, so that the trends are not followed far past the sizes they were fitted on.
        by_left = np.log(np.minimum(left + 1, 1000) / 30)
        by_machines = np.log(np.clip(machines, 4, 70) / 20)
        along = (np.arange(machines) + 0.5) / machines - 0.5
        bend = 6 * (along**2 - 1 / 12)

        def trend(name: str) -> Floats:
            slopes = c[f"{name}_by_left"] * by_left + c.get(f"{name}_by_machines", 0) * by_machines
            return np.array(slopes)

        def fading(name: str) -> Floats:
            return np.array(
                left / (left + 10 * np.exp(2 * c[f"{name}_fade"])) * np.exp(trend(name))
            )

        schedule = tables.schedule
        schedule[:, row.PATH] = 1
        schedule[:, row.TEMPERATURE] = spread * np.exp(0.5 + c["heat"] + trend("heat"))
        step = mean + spread * (c["step"] + trend("step"))
        schedule[:, row.STEP] = step * left / (left + 3 * np.exp(c["step_fade"]))
        schedule[:, row.TRUST] = 1 / (1 + np.exp(-2 * (c["trust"] + trend("trust"))))
        schedule[:, row.BOUND] = np.exp(c["bound"] + trend("bound"))
        schedule[:, row.IDLE], schedule[:, row.PRICE] = fading("idle"), fading("price")
        level = c["idle"] + c["idle_shift"] * by_machines
        tables.idle_weights[:] = (
            2 * (level + 2 * c["idle_slope"] * along + c["idle_bend"] * bend) / machines
        )

        # Awkward jobs are made cheap, to be placed while there is still a choice of neighbours.
        length = deviations.mean(axis=1)
        shape = deviations - length[:, None]
        either = (
            c["length"] * length
            + c["spread"] * shape.std(axis=1)
            + c["bend"] * (shape * bend).mean(axis=1)
        )
        either += c["roughness"] * np.abs(np.diff(shape)).sum(axis=1) / max(1, machines - 1)
        either += c["drift"] * shape.cumsum(axis=1).std(axis=1) / np.sqrt(machines)
        to_back = -3 * c["slope"] * (shape * along).mean(axis=1)
        if self.lateness is not None:
            to_back += spread * self.lateness
        either -= either.mean()
        tables.prices[:] = either + to_back, either - to_back, times.mean(axis=1)


def blended(blend: float) -> Floats:
    """Coefficients between those for even loads, at 0, and those for a bottleneck, at 1."""
    return np.array(
        [even + blend * (bottleneck - even) for even, bottleneck in COEFFICIENTS.values()]
    )
