"""The guides that rank a level's children, as tables. See docs/how-it-works/hybrid.md."""

import numpy as np

from gpu_dgso.backends.batches import beam as row
from gpu_dgso.backends.batches.beam import Guides, RoundedTimes
from gpu_dgso.search import tuning
from gpu_dgso.support.arrays import Array, Floats, Ints

# The paths guide's coefficients, for evenly loaded machines and for a bottleneck. They come from
# benchmarks/tune_guide.py, on generated instances. "by_left" scales with the logarithm of the
# number of jobs left, "long" with the part of it beyond 100 jobs, and "by_machines" with the
# logarithm of the number of machines.
COEFFICIENTS = {
    "temperature": (0.01, 0.23),
    "temperature_by_left": (-0.11, 0.06),
    "temperature_by_machines": (0.57, 1.8),
    "step": (0.37, 0.81),
    "step_by_left": (-0.28, -0.59),
    "step_by_machines": (0.61, 1.05),
    "step_fade": (-0.8, 0.62),
    "trust": (0.45, 0.93),
    "trust_by_left": (-0.28, -0.3),
    "trust_by_machines": (-0.51, -0.35),
    "bound": (-1.54, -0.78),
    "bound_by_left": (-0.78, 0.11),
    "bound_by_machines": (-0.45, -1.53),
    "idle_fade": (0.75, 1.66),
    "idle_by_left": (-0.41, -1.1),
    "idle_by_machines": (-0.15, 3.03),
    "bias_fade": (0.83, 1.55),
    "bias_by_left": (-1.34, -0.88),
    "bias_by_machines": (1.04, 0.23),
    "temperature_long": (1.45, -0.43),
    "temperature_long_by_machines": (-0.7, -0.03),
    "step_long": (0.18, 0.2),
    "step_long_by_machines": (0.5, 0.14),
    "trust_long": (0.71, 0.36),
    "trust_long_by_machines": (-0.14, 0.98),
    "bound_long": (1.25, 0.47),
    "bound_long_by_machines": (-0.06, -0.35),
    "idle_long": (0.06, -0.75),
    "idle_long_by_machines": (-0.35, -0.54),
    "bias_long": (0.95, -0.09),
    "bias_long_by_machines": (-0.61, 0.21),
    # Of `_machine_features`, in their order.
    "idle": (0.43, 0.85),
    "idle_shift": (0.41, 1.64),
    "idle_slope": (-1.11, -1.75),
    "idle_bend": (0.35, -0.16),
    "idle_second": (0.39, 0.45),
    "idle_last": (0.03, -0.78),
    "idle_load": (-0.21, -0.09),
    "idle_neck": (0.75, 0.12),
    "idle_past_neck": (0.44, 0.55),
    # Of `_job_features`, in their order.
    "length": (-0.86, -0.23),
    "oddness": (-0.54, -0.13),
    "spread": (-1.01, -1.88),
    "bend": (0.62, 0.5),
    "roughness": (0.13, -0.17),
    "drift": (-0.21, 0.67),
    "swing": (-0.18, 0.22),
    "ends": (0.01, 0.02),
    "neck": (0.29, 0.16),
    "slope": (0.81, 0.19),
    "lead": (-0.07, 1.3),
    "first_less_last": (0.17, 0.41),
    "past_neck": (0.34, -0.65),
}
_NAMES = list(COEFFICIENTS)
_EVEN, _BOTTLENECK = np.array(list(COEFFICIENTS.values())).T
_MACHINES, _JOBS = _NAMES.index("idle"), _NAMES.index("length")
_TRENDING = "temperature", "step", "trust", "bound", "idle", "bias"
_TERMS = "by_left", "by_machines", "long", "long_by_machines"
_TRENDS = np.array([[_NAMES.index(f"{name}_{term}") for name in _TRENDING] for term in _TERMS])
_IDLE_WEIGHT = 1 / 20


def blended(blends: Floats) -> Floats:
    """Rows of coefficients between those for even loads, at 0, and for a bottleneck, at 1."""
    return np.array(_EVEN + blends[:, None] * (_BOTTLENECK - _EVEN))


def varied(blends: Floats, rng: np.random.Generator) -> Floats:
    """Widening one guide soon stops paying, as its errors stay the same. These err differently."""
    rows = blended((blends + tuning.BLEND_NOISE * rng.standard_normal(len(blends))).clip(0, 1))
    return rows + tuning.COEFFICIENT_NOISE * rng.standard_normal(rows.shape)


class GuideMaker:
    """Makes guides for one table of times, many at once."""

    def __init__(self, ticks: Ints) -> None:
        # Scores are in the units to which the kernels round large times.
        times = RoundedTimes.of(ticks).rounded.astype(np.float64)
        self._jobs, self._machines = times.shape
        self._mean, deviations = float(times.mean()), times - times.mean(axis=0)
        self.spread = max(float(deviations.std()), self._mean / 1000, 1e-3)
        """The standard deviation of a machine's times."""
        # Clipped, so that the trends are not followed far past the sizes they were fitted on.
        self._by_machines = float(np.log(np.clip(self._machines, 4, 70) / 20))
        loads = times.sum(axis=0) / (self.spread * np.sqrt(self._jobs))
        loads = np.maximum(loads - loads.max(), -5)
        sides = [_machine_features(each, self._by_machines) for each in (loads, loads[::-1])]
        self._machine_features = np.stack(sides, axis=1)
        self._job_features = _job_features(deviations, loads, self.spread)

    def paths(self, coefficients: Floats, levels: int) -> Guides:
        """A guide for each row of coefficients, for runs over up to `levels` jobs."""
        c, left = dict(zip(_NAMES, coefficients.T[..., None], strict=True)), np.arange(levels)
        by_left = np.log(np.minimum(left + 1, 1000) / 30)
        long, by_machines = np.maximum(by_left - np.log(100 / 30), 0), self._by_machines
        terms = [by_left, np.full(levels, by_machines), long, long * by_machines]
        trends = np.einsum("twg,tl->wgl", coefficients.T[_TRENDS], terms)
        softness, step, trust, bound, idle, bias = trends

        weights = np.zeros((len(coefficients), levels, row.WEIGHTS), np.float32)
        weights[..., row.PATH] = 1
        weights[..., row.TEMPERATURE] = 1.143 * self.spread * np.exp(c["temperature"] + softness)
        step = self._mean + self.spread * (c["step"] + step)
        weights[..., row.STEP] = step * left / (left + 3 * np.exp(c["step_fade"]))
        weights[..., row.TRUST] = 1 / (1 + np.exp(-2 * (c["trust"] + trust)))
        weights[..., row.BOUND] = np.exp(c["bound"] + bound)
        weights[..., row.IDLE] = np.exp(idle) * left / (left + 10 * np.exp(2 * c["idle_fade"]))
        weights[..., row.BIAS] = np.exp(bias) * left / (left + 10 * np.exp(2 * c["bias_fade"]))
        job_bias = np.einsum("gf,fsj->gsj", coefficients[:, _JOBS:], self._job_features)
        idle = np.einsum("gf,fsk->gsk", coefficients[:, _MACHINES:_JOBS], self._machine_features)
        tables = (np.ascontiguousarray(each, np.float32) for each in (job_bias, idle))
        return Guides(weights, *tables)

    def shares(self, name: str) -> Guides:
        """The "idle" or the "gap" guide of Libralesso et al. (2022), for a run over all jobs."""
        jobs, machines = self._jobs, self._machines
        weights, placed = np.zeros((1, jobs, row.WEIGHTS), np.float32), 1 - np.arange(jobs) / jobs
        weights[..., row.TEMPERATURE] = 1
        if name == "idle":
            weights[..., row.BOUND] = placed
            weights[..., row.SCALED_SHARE] = (1 - placed) * _IDLE_WEIGHT
        else:
            # In LB/g + g·W one unit of the bound outweighs any W, which 32-bit floats would lose.
            weights[..., row.BOUND], weights[..., row.SHARE] = 1, 1 / (4 * machines)
        return Guides(weights, *(np.zeros((1, 2, size), np.float32) for size in (jobs, machines)))


def _along(machines: int) -> tuple[Floats, Floats]:
    """Each machine's place in the line, around zero, and how near it is to either end."""
    along = (np.arange(machines) + 0.5) / machines - 0.5
    return along, 6 * (along**2 - 1 / 12)


def _neck(loads: Floats) -> Floats:
    """How likely each machine is to be the bottleneck."""
    return np.array(np.exp(loads) / np.exp(loads).sum())


def _machine_features(loads: Floats, by_machines: float) -> Floats:
    """What makes idle time costly, for the machines in the order in which a side meets them."""
    machines, neck = len(loads), _neck(loads)
    (along, bend), k = _along(machines), np.arange(machines)
    features = [
        *(np.ones(machines), np.full(machines, by_machines), 2 * along, bend),
        *(3 * (k == 1), 3 * (k == machines - 1)),
        *((loads - loads.mean()) / 2, 0.3 * (machines * neck - 1)),
        2 * (neck.cumsum() - (k + 1) / machines),
    ]
    return np.array(features) * (2 / machines)


def _job_features(deviations: Floats, loads: Floats, spread: float) -> Floats:
    """Features × sides × jobs. Awkward jobs are made cheap, to be placed while there is a choice.

    Some features count the same on either side, and the rest draw a job to one of them.
    """
    machines, length, neck = len(loads), deviations.mean(axis=1), _neck(loads)
    shape, (along, bend) = deviations - length[:, None], _along(machines)
    ahead, root = shape.cumsum(axis=1), np.sqrt(machines)
    high, low = ahead.max(axis=1) / machines, ahead.min(axis=1) / machines

    def weighed(by: Floats) -> Array:
        return np.asarray(np.einsum("jk,k->j", shape, by))

    either = np.array(
        [
            *(length, length**2 * (root / spread / 2), shape.std(axis=1), weighed(bend) / machines),
            np.abs(np.diff(shape)).sum(axis=1) / max(1, machines - 1),
            *(ahead.std(axis=1) / root, 2.5 * (high - low)),
            *((shape[:, 0] + shape[:, -1]) / (2 * root), 0.6 * weighed(neck)),
        ]
    )
    to_back = np.array(
        [
            *(-3 * weighed(along) / machines, 1.3 * (high + low)),
            *((shape[:, 0] - shape[:, -1]) / (2 * root), 2.3 * weighed(neck.cumsum()) / machines),
        ]
    )
    either -= either.mean(axis=1, keepdims=True)
    sides = np.vstack([either, to_back]), np.vstack([either, -to_back])
    return np.stack(sides, axis=1)
