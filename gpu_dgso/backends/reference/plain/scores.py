"""The bounds and scores of children, plainly. The kernels repeat each float operation here.

Arrays have a column per child, and a row per machine in the order in which the side meets them.
"""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches import beam as row
from gpu_dgso.backends.reference.plain.floats import exp2, fused, log2
from gpu_dgso.support.arrays import Array

ONE = np.float32(1)


class Children(NamedTuple):
    """Each child's job, and its parent."""

    times: Array
    ready: Array
    """When the growing side frees each machine."""
    far: Array
    """The same for the other side."""
    unplaced: Array
    near_work: Array
    far_work: Array

    def starts(self) -> Array:
        """When the job starts on each machine."""
        starts = self.ready.copy()
        for k in range(1, len(starts)):
            starts[k] = np.maximum(starts[k], starts[k - 1] + self.times[k - 1])
        return starts

    def bounds(self) -> Array:
        """The largest head + unplaced work + tail."""
        return np.asarray((self.starts() + self.unplaced + self.far).max(axis=0))


def weighed(rows: Array, weights: Array, total: Array) -> Array:
    """`total` plus the weighted rows."""
    for values, weight in zip(rows, weights, strict=True):
        total = fused(values, weight, total)
    return total


def by_shares(children: Children, weights: Array, anchor: Array) -> Array:
    """The score under the idle and gap guides."""
    times, _, far, _, near_work, far_work = children
    starts, bounds = children.starts(), children.bounds()
    far_shares = (far - far_work) / np.maximum(far, 1)
    near_shares = (starts - near_work) / np.maximum(starts + times, 1)
    factor = fused(bounds, weights[row.SCALED_SHARE], weights[row.SHARE])
    share = np.vstack([far_shares, near_shares]).cumsum(axis=0)[-1]
    return fused(share, factor, (bounds - anchor) * weights[row.BOUND])


def by_paths(
    children: Children, weights: Array, idle_weights: Array, anchor: Array, carried: Array
) -> Array:
    """The score under a paths guide.

    `carried` holds the parent's idle time and biases, and the job's own bias.
    """
    (times, ready, far, unplaced, *_), (idle, job_bias, bias) = children, carried
    path, trust, zero = weights[row.PATH], weights[row.TRUST], np.zeros_like(idle)
    lengths, doubt = fused(unplaced, trust, ready + far), (ONE - trust) / np.float32(len(times))
    peak = lengths.max(axis=0)

    shared = (peak - anchor + unplaced.cumsum(axis=0)[-1] * doubt) * path
    shared += (idle - weighed(ready, idle_weights, zero)) * weights[row.IDLE]
    shared += job_bias * weights[row.BIAS]
    own = (children.bounds() - anchor) * weights[row.BOUND]
    own = fused(weighed(children.starts(), idle_weights, zero), weights[row.IDLE], own)
    soft_maximum = log2(_path_sums(children, weights, lengths - peak))
    own = fused(soft_maximum, weights[row.TEMPERATURE] * path, own)
    of_job = bias * weights[row.BIAS] - times.sum(axis=0) * (doubt * path)
    return np.asarray(own + shared + of_job)


def _path_sums(children: Children, weights: Array, lengths: Array) -> Array:
    """The sum of 2 ** (length / temperature) over the ways to enter, run along and leave."""
    times, ready, far, *_ = children
    cold, zero = ONE / weights[row.TEMPERATURE], np.zeros_like(ready[0])
    step, exponent = exp2(weights[row.STEP, None] * cold), times * cold
    decays = exp2((np.vstack([zero, ready[:-1]]) - ready) * cold)
    onward = step * exp2((np.vstack([far[1:], zero]) - far) * cold)
    exits = [zero]
    for factor in onward[::-1]:
        exits.insert(0, fused(exits[0], factor, 1))
    gains = exp2(exponent)
    reliefs = exp2(exponent * -weights[row.TRUST])
    runs = exp2(lengths * cold)
    ended = entered = paths = zero
    with np.errstate(over="ignore"):
        for k, decay in enumerate(decays):
            ended = np.maximum(ended * decay, 1) * gains[k]
            entered = fused(entered, decay * step, ended)
            paths = fused(entered * reliefs[k], exits[k] * runs[k], paths)
    return np.asarray(paths)
