"""A GPU and the CPU's threads searching side by side, for runs against the clock.

The CPU keeps the searches of a batch that it would have alone, and the device gets the others.
"""

from contextlib import ExitStack

import numpy as np

from gpu_dgso.backends.background import BackgroundGpu
from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.protocol import Backend, Host
from gpu_dgso.native.threads import Check
from gpu_dgso.support.arrays import Floats

# So few searches each matter, as when each tries another guide, and none is risked on the device.
_FEW = 8


class SharedBackend:
    """See `Backend`. Unlike the others', its searches may stop short, so they do not repeat.

    `members` is the kind of batch by whose capacity the algorithm sizes its population.
    """

    def __init__(self, cpu: Host, gpu: Backend, members: type[Batch]) -> None:
        self.host, self._gpu, self._members = cpu, gpu, members
        self.background = BackgroundGpu(gpu)
        self.name, self.device, self.meter = gpu.name, f"{gpu.device} and {cpu.device}", cpu.meter
        # These are a small part of a search, and not worth a wait for the device.
        self.evaluate, self.improve = cpu.evaluate, cpu.improve
        self.distances, self.neighbours = cpu.distances, cpu.neighbours
        self.offspring_at_once = cpu.offspring_at_once
        self.memory, self.release = cpu.memory, self.background.release

    @property
    def device_bytes(self) -> int:
        return self._gpu.device_bytes

    def supports(self, kind: type[Batch]) -> bool:
        # A forward beam that is cut short gives nothing, so a GPU's cannot keep step with the
        # CPU's short ones. It gets batches of its own, in the background.
        return kind is not ForwardBatch and self._gpu.supports(kind)

    def capacity(self, kind: type[Batch]) -> int:
        return self.host.capacity(kind) + (self._gpu.capacity(kind) if self.supports(kind) else 0)

    def speeds(self, kind: type[Batch], count: int) -> Floats:
        ours = self.host.speeds(kind, own := self._kept(kind, count))
        theirs = self._gpu.speeds(kind, count - own) if own < count else np.empty(0)
        # Until the device has been timed, it gets work like the CPU's to be timed on.
        return np.append(ours, np.nan_to_num(theirs, nan=ours[0]))

    def advance(self, batch: Batch, check: Check) -> None:
        if (own := self._kept(kind := type(batch), len(batch))) == len(batch):
            return self.host.advance(batch, check)
        ours, seconds = self.host.speeds(kind, own), 0.0
        with ExitStack() as stack:
            if isinstance(batch, SubtreeBatch):
                # The CPU's may finish long before their budgets are spent.
                seconds = (batch.states["budget"] - batch.states["work"])[0] / ours[0]
                faster = self._gpu.speeds(kind, len(batch) - own).sum() > ours.sum()
                if batch.pooled and faster and self.background.was_in_time:
                    batch.rotate(own)  # The first are the largest, and the faster side needs those.
                    stack.callback(batch.rotate, -own)
            with self.background.advancing(batch[own:], seconds, ours.sum(), check):
                self.host.advance(batch[:own], check)
        return None

    def _kept(self, kind: type[Batch], count: int) -> int:
        """How many of so many searches stay on the CPU."""
        own = self.host.capacity(kind if kind is SubtreeBatch else self._members)
        return count if count <= max(own, _FEW) or self.background.has_batch else own
