"""A population that stays on a GPU between iterations, and launching `copy_rows.cu`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.backends.cuda.failures import DeviceError
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.support.arrays import Ints, Orders

if TYPE_CHECKING:
    from gpu_dgso.backends.cuda.stream import Stream

POPULATION = Source("population/copy_rows")

_THREADS = 128


def copy_rows(
    stream: "Stream", source: Any, reads: Ints, writes: Ints, target: Any, name: str = "swaps"
) -> None:
    """Queue copies. Each of `reads` is a row's number, perhaps with two positions to exchange."""
    moves = stream.host(name, (len(reads), 4), np.int32)
    moves[:, 1:3], moves[:, : reads.shape[1]], moves[:, 3] = 0, reads, writes
    arguments = source, stream.send(name, moves), np.int32(target.shape[1]), target
    stream.launch(POPULATION, "copy_rows", (len(reads),), (_THREADS,), *arguments)


class Population:
    """One device's copy of the host's orders. It knows which of its rows are out of date."""

    def __init__(self, first: "Stream", second: "Stream") -> None:
        self._first, self._second = first, second
        self.forget((0, 0))

    def forget(self, shape: tuple[int, ...]) -> None:
        """Begin with another population."""
        self._shape, self._stale = shape, np.ones(shape[0], bool)
        self._orders: Any = None

    def outdate(self, members: Ints) -> None:
        """Note that some members have moved."""
        self._stale[members] = True

    def take(self, stream: "Stream", source: Any, rows: Ints, members: Ints) -> bool:
        """Try to move some members to orders that are on the device, and say if that was done."""
        try:
            if len(members):
                self._copy(stream, source, rows, members)
        except DeviceError:  # A lasting failure shows again, in work that can be handed on.
            return False
        return True

    def ready(self, orders: Orders) -> Any:
        """Upload what is missing of `orders`. Both streams then go on from all work so far."""
        first, target, stale = self._first, self._memory(), np.flatnonzero(self._stale)
        first.follow(self._second)
        if len(stale) == len(orders):
            first.upload("population", orders)
            self._stale[:] = False
        elif len(stale):
            self._copy(first, first.upload("news", orders[stale]), np.arange(len(stale)), stale)
        self._second.follow(first)
        return target

    def _copy(self, stream: "Stream", source: Any, rows: Ints, members: Ints) -> None:
        copy_rows(stream, source, rows[:, None], members, self._memory(), "arrivals")
        self._stale[members] = False

    def _memory(self) -> Any:
        if self._orders is None:
            # Work on the last population may still be under way, in memory that is now reused.
            self._first.wait()
            self._second.wait()
            self._orders = self._first.buffer("population", self._shape, np.uint16)
        return self._orders
