"""The CUDA backend, which spreads each kernel family's work over its GPUs."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import cache
from itertools import product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from gpu_dgso.backends.batches.beam import Guides, Scouts
from gpu_dgso.backends.batches.ig import Rules, Walkers
from gpu_dgso.backends.batches.offspring import Trials
from gpu_dgso.backends.batches.subtrees import Explorers
from gpu_dgso.backends.cuda import distances
from gpu_dgso.backends.cuda.device import Card
from gpu_dgso.backends.cuda.device_pool import Capacity, Fleet, Pipeline
from gpu_dgso.backends.cuda.population import copy_rows
from gpu_dgso.backends.cuda.resident import price_resident
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter, Sight
from gpu_dgso.native.threads import Check
from gpu_dgso.problem.shop import Variant
from gpu_dgso.problem.ticks import Ticks
from gpu_dgso.support.arrays import Bits, Floats, Ints, Orders

_SCOUTS, _WALKERS, _EXPLORERS = map(attrgetter, ("scouts", "walkers", "explorers"))
# Explorers for each seat, so that those that finish early are replaced.
_SHIFTS = 2
# Jobs in the trials of all cards together. Smaller batches would cost the host more calls.
_TRIAL_JOBS = 2**24


class _Priced(NamedTuple):
    card: Card
    stream: Stream
    trials: Trials
    written: Orders
    made: Any
    """All the trials, on the device."""
    prices: Ints


class CudaBackend:
    """See `Backend`. `numbers` are those of its GPUs."""

    name = "cuda"

    def __init__(self, times: Ints, numbers: Iterable[int], variant: Variant | None = None) -> None:
        self.meter = Meter()
        self._fleet = Fleet([Card(number, times, variant, self.meter) for number in numbers])
        kinds = Counter(card.gpu.name for card in self._fleet.cards)
        self.device = ", ".join(f"{n} × {name}" if n > 1 else name for name, n in kinds.items())
        self.trials_at_once = _TRIAL_JOBS // (len(times) * len(self._fleet.cards))
        self._held: Orders | None = None

    @property
    def concurrent_walkers(self) -> int:
        return sum(map(_WALKERS, self._fleet.cards))

    @property
    def concurrent_scouts(self) -> int:
        return sum(map(_SCOUTS, self._fleet.cards))

    @property
    def concurrent_explorers(self) -> int:
        return _SHIFTS * sum(map(_EXPLORERS, self._fleet.cards))

    @property
    def device_bytes(self) -> int:
        return sum(stream.bytes_held for _, stream in self._fleet.seats)

    def makespans(self, orders: Orders) -> Ints:
        def start(card: Card, stream: Stream, part: slice) -> tuple[slice, Ints]:
            return part, card.pricer.price(stream, stream.upload("trials", orders[part]))

        fleet, found = self._fleet, np.empty(len(orders), np.int64)
        parts = fleet.persist(lambda: fleet.cards[0].pricer.parts(len(orders), len(fleet.seats)))
        for part, prices in Pipeline(fleet, parts, start):
            found[part] = prices
        return found

    def resident_values(self, orders: Any, worth: Ticks) -> Any:
        """See `price_resident`. None also if the orders are on none of this backend's GPUs."""

        def attempt() -> Any:
            cards = [card for card in self._fleet.cards if card.gpu.number == orders.device.id]
            return price_resident(cards[0], orders, worth) if cards else None

        return self._fleet.persist(attempt)

    def improve(self, orders: Orders, batches: Iterable[Trials], improved: Orders) -> None:
        def start(card: Card, stream: Stream, trials: Trials) -> _Priced:
            made = stream.buffer("trials", (trials.count, orders.shape[1]), np.uint16)
            if len(trials.swaps):
                rows = np.arange(trials.written, trials.count)
                copy_rows(stream, ready(card), trials.swaps, rows, made)
            written = stream.host("trials", (trials.written, orders.shape[1]), np.uint16)
            if trials.written:
                trials.write(written)
                stream.send("trials", written)
            return _Priced(card, stream, trials, written, made, card.pricer.price(stream, made))

        self._recognise(orders)
        ready = cache(lambda card: card.population.ready(orders))
        self._held, moved = None, []
        for card, stream, trials, written, made, prices in Pipeline(self._fleet, batches, start):
            rows, members = trials.settle(written, prices, improved)
            taken = card.population.take(stream, made, rows, members)
            moved.append((card if taken else None, members))
        # Only now, or else `ready` would fetch these rows from the orders that they have left.
        for card, (informed, members) in product(self._fleet.cards, moved):
            if card is not informed:
                card.population.outdate(members)
        self._held = improved

    def distances(self, orders: Orders, factor: float, divisor: int) -> Floats:
        def start(card: Card, stream: Stream, rows: tuple[int, int]) -> tuple[slice, Floats]:
            return slice(*rows), distances.distances(stream, ready(card), *rows, factor, divisor)

        self._recognise(orders)
        ready = cache(lambda card: card.population.ready(orders))
        found = np.empty((len(orders), len(orders)))
        for rows, tile in Pipeline(self._fleet, self._tiles(orders, 64), start):
            found[rows] = tile
        return found

    def neighbours(self, orders: Orders, sight: Sight) -> Iterator[tuple[int, Bits]]:
        def start(card: Card, stream: Stream, rows: tuple[int, int]) -> tuple[int, Bits]:
            return rows[0], distances.neighbours(stream, ready(card), *rows)

        @cache
        def ready(card: Card) -> list[Any]:
            arrays = distances.send_sight(card.streams[0], sight)
            return [card.population.ready(orders), *arrays]

        self._recognise(orders)
        return Pipeline(self._fleet, self._tiles(orders, 1), start)

    def walk(self, walkers: Walkers, rules: Rules, steps: int, check: Check) -> None:
        def task(card: Card, part: slice) -> Generator[None]:
            yield from card.inserter.walk(walkers.part(part), rules, steps)

        self._fleet.together(len(walkers.orders), _WALKERS, task, check)

    def search(self, scouts: Scouts, guides: Guides, memory: int, check: Check) -> None:
        def task(card: Card, part: slice) -> Generator[None]:
            yield from card.searcher.search(scouts.part(part), guides, memory)

        self._fleet.together(len(scouts.orders), _SCOUTS, task, check)

    def scout_speeds(self, most: int) -> Floats:
        return self._speeds(most, _SCOUTS, lambda card, count: card.searcher.speeds(count))

    def explore(self, explorers: Explorers, check: Check) -> None:
        def task(card: Card, part: slice) -> Generator[None]:
            yield from card.prover.explore(explorers.part(part))

        self._fleet.together(len(explorers.marks), _EXPLORERS, task, check)

    def explorer_speeds(self, most: int) -> Floats:
        return self._speeds(most, _EXPLORERS, lambda card, count: card.prover.speeds(count))

    def load_insertion(self) -> None:
        """Compile insertion search now, and not in the first `walk`."""
        self._fleet.persist(lambda: [card.inserter for card in self._fleet.cards])

    def _speeds(self, most: int, capacity: Capacity, own: Callable[[Card, int], Floats]) -> Floats:
        def speeds() -> list[Floats]:
            shares = self._fleet.deal(slice(0, most), capacity)
            return [own(card, part.stop - part.start) for card, part in shares]

        return np.concatenate([np.empty(0), *self._fleet.persist(speeds)])

    def _recognise(self, orders: Orders) -> None:
        """Keep the cards' populations only for the orders that `improve` last returned."""
        if orders is not self._held:
            self._held = None
            for card in self._fleet.cards:
                card.population.forget(orders.shape)

    def _tiles(self, orders: Orders, bits: int) -> list[tuple[int, int]]:
        return distances.tiles(orders.shape, bits, len(self._fleet.seats))
