"""What the large neighbourhood searches share: how many members search."""

from typing import ClassVar

from gpu_dgso.backends.batches.batch import Batch
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.operator import Operator
from gpu_dgso.support.arrays import Floats


class Lns(Operator):
    """Around the best orders, a few wide beams gain more than many narrow ones.

    So while a large swarm follows, its best members get the work of all.
    """

    kind: ClassVar[type[Batch]]

    def searches(self, exploring: bool) -> int:
        everyone = exploring or not self.params.lean
        return self.context.population if everyone else self.followers()

    def followers(self) -> int:
        """Against the clock, as many as keep the hardware busy."""
        context = self.context
        if not context.timed:
            return min(context.population, tuning.COUNTED_FOLLOWERS)
        backend = context.backend_for(self.kind)
        on_host = backend.host.capacity(self.kind)
        on_gpus = -(-(backend.capacity(self.kind) - on_host) // tuning.BLOCKS_PER_BEAM)
        return min(context.population, on_host + on_gpus)

    def speeds(self, count: int) -> Floats:
        return self.context.backend_for(self.kind).speeds(self.kind, count)
