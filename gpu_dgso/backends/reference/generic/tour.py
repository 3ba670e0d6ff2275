"""Local search on tours by the rules in `backends.batches.tour`, plainly."""

from itertools import pairwise, product

from gpu_dgso.backends.batches.tour import KICK_TRIES, MOVES_PER_CITY, TourBatch
from gpu_dgso.backends.reference.hashing import mix
from gpu_dgso.problem.problem import Problem


def run_tours(problem: Problem, batch: TourBatch) -> None:
    """Every move builds a new list, whose length is added up from scratch."""
    for order, state in zip(batch.orders, batch.states, strict=True):
        best = current = [len(order), *order.tolist()]
        for number in range(state["budget"]):
            salt = mix(int(state["seed"]) + number)
            tour = _Round(batch, current, [] if number else sorted(current))
            if number:
                tour.kick(salt)
            while tour.waiting:
                tour.descend(tour.waiting.pop())
            best = min(best, tour.cities, key=tour.length)
            threshold = batch.thresholds[salt % len(batch.thresholds)]
            if tour.length(tour.cities) <= tour.length(current) + threshold:
                current = tour.cities
        order[:] = (2 * best)[best.index(len(order)) + 1 :][: len(order)]
        state["cost"], state["work"] = _Round(batch, best, []).length(best), state["budget"]


class _Round:
    def __init__(self, batch: TourBatch, cities: list[int], waiting: list[int]) -> None:
        self._costs, self._near = batch.costs.astype(int), batch.candidates.tolist()
        self.cities, self.waiting, self._moves = cities, waiting, 0

    def length(self, cities: list[int]) -> int:
        return sum(self._costs[edge] for edge in pairwise([*cities, cities[0]]))

    def kick(self, salt: int) -> None:
        one, count = mix(salt + 1) * len(self.cities) >> 32, len(self._near[0])
        for attempt in range(1, KICK_TRIES + 1):
            second = self._near[one][mix(salt + 2 * attempt) % count]
            third = self._near[self._before(second)][mix(salt + 2 * attempt + 1) % count]
            moved, three = self._moved(one, second, third), self._before(third)
            if moved and self._moves < 2:
                self._make(moved, one, second, third)
            one = three

    def descend(self, one: int) -> None:
        """The first and the first two of a move's new edges must gain already."""
        costs, after = self._costs, self._from_after(one)[0]
        limit = (3 * MOVES_PER_CITY * len(self.cities) - 4) / 3
        for second, rank in product(self._near[one], range(len(self._near[0]))):
            third = self._near[two := self._before(second)][rank]
            gain = costs[one, after] - costs[one, second]
            gains = min(gain, gain + costs[two, second] - costs[two, third]) > 0
            moved = gains and self._moved(one, second, third)
            if moved and self._moves < limit and self.length(moved) < self.length(self.cities):
                return self._make(moved, one, second, third)
        return None

    def _moved(self, one: int, second: int, third: int) -> list[int]:
        """The tour in which the segments that start after `one` and at `second` are swapped."""
        cities = self._from_after(one)
        low, high = cities.index(second), cities.index(third)
        return cities[low:high] + cities[:low] + cities[high:] if 0 < low < high else []

    def _make(self, moved: list[int], one: int, second: int, third: int) -> None:
        for start in (self._from_after(one)[0], second, third):
            self.waiting += [c for c in (start, self._before(start)) if c not in self.waiting]
        self.cities, self._moves = moved, self._moves + 1

    def _from_after(self, city: int) -> list[int]:
        return (2 * self.cities)[self.cities.index(city) + 1 :][: len(self.cities)]

    def _before(self, city: int) -> int:
        return self.cities[self.cities.index(city) - 1]
