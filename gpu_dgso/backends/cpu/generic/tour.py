"""Local search on tours, by the rules in `backends.batches.tour`."""

from typing import NamedTuple

import numpy as np

from gpu_dgso.backends.batches.tour import KICK_TRIES, MOVES_PER_CITY, TourBatch
from gpu_dgso.backends.cpu.hashing import mix
from gpu_dgso.native.jit import helper, inlined, kernel
from gpu_dgso.native.memory import pointer, pointers, read_shared
from gpu_dgso.native.scalars import Pointer, i64
from gpu_dgso.native.threads import HALT, Check, each_until_halted
from gpu_dgso.support.arrays import Ints


class _Edges(NamedTuple):
    costs: Pointer
    nearest: Pointer


class _Tour(NamedTuple):
    cities: Pointer
    places: Pointer
    waiting: Pointer
    """A stack of the cities whose edges are worth trying, with its height first."""
    listed: Pointer
    moves: Pointer
    """Those since the last tour that was accepted, with their number first."""
    spare: Pointer


class TourRunner:
    """See `Runner`."""

    def __init__(self, *_: object) -> None:
        """A batch holds all that it needs."""

    def advance(self, batch: TourBatch, threads: int, check: Check) -> float:
        def search(member: int, signals: Ints) -> None:
            state, count = batch.states[member], len(batch.costs)
            best = np.append(batch.orders[member].astype(np.int64), count - 1)
            stack = np.append(count, np.arange(count)), np.ones(count, np.int64)
            moves = np.zeros(3 * MOVES_PER_CITY * count, np.int64)
            tour = _Tour(best.copy(), best.argsort(), *stack, moves, best.copy())
            edges, plan = _Edges(batch.costs, batch.candidates), (state["budget"], state["seed"])
            size = batch.candidates.shape
            rounds = _improve(edges, tour, size, batch.thresholds, plan, best, signals)
            state["cost"], state["work"] = batch.costs[best, np.roll(best, -1)].sum(), rounds
            batch.orders[member] = np.roll(best, -best.argmax())[1:]

        first = not _improve.overloads  # type: ignore[attr-defined]
        return each_until_halted(threads, len(batch), search, check, first)


@kernel
def _improve(
    arrays: _Edges,
    scratch: _Tour,
    size: tuple[int, int],
    thresholds: Ints,
    plan: tuple[int, int],
    best: Ints,
    signals: Ints,
) -> int:
    edges, tour, (count, _), (kicks, seed) = pointers(arrays), pointers(scratch), size, plan
    current = lowest = i64(0)
    for kick in range(kicks):
        if read_shared(pointer(signals, 0), HALT):
            return kick
        salt, tour.moves[0] = mix(seed + kick), 0
        cost = current + (_kick(edges, tour, size, salt) if kick else 0)
        while tour.waiting[0]:
            city = tour.waiting[tour.waiting[0]]
            tour.waiting[0] -= 1
            tour.listed[city] = 0
            if 3 * tour.moves[0] + 4 < len(scratch.moves):
                cost -= _descend(edges, tour, size, city)
        if cost < lowest:
            lowest = cost
            for place in range(count):
                best[place] = tour.cities[place]
        if cost <= current + thresholds[salt % len(thresholds)]:
            current = cost
            continue
        for move in range(3 * tour.moves[0] - 2, 0, -3):
            _rotate(tour, count, tour.moves[move], tour.moves[move + 2], tour.moves[move + 1])
    return kicks


@helper
def _descend(edges: _Edges, tour: _Tour, size: tuple[int, int], one: int) -> int:
    """Make the first move found that gains by a new edge from `one`, and return its gain."""
    (count, near), costs = size, edges.costs
    after = _beside(tour, count, one, i64(1))
    for index in range(near):
        second = edges.nearest[one * near + index]
        gain = costs[one * count + after] - costs[one * count + second]
        if gain <= 0:
            break
        two = _beside(tour, count, second, i64(-1))
        for other in range(near):
            third = edges.nearest[two * near + other]
            more = gain + costs[two * count + second] - costs[two * count + third]
            if more <= 0:
                break
            if _offset(tour, count, after, third) > _offset(tour, count, after, second):
                three = _beside(tour, count, third, i64(-1))
                more += costs[three * count + third] - costs[three * count + after]
                if more > 0:
                    _swap(tour, count, after, second, third)
                    return i64(more)
    return 0


@helper
def _kick(edges: _Edges, tour: _Tour, size: tuple[int, int], salt: int) -> int:
    """Make two random moves among near cities, and return what they cost."""
    (count, near), costs, total = size, edges.costs, i64(0)
    one, made = mix(salt + 1) * count >> 32, 0
    for attempt in range(1, KICK_TRIES + 1):
        after = _beside(tour, count, one, i64(1))
        second = edges.nearest[one * near + mix(salt + 2 * attempt) % near]
        two = _beside(tour, count, second, i64(-1))
        third = edges.nearest[two * near + mix(salt + 2 * attempt + 1) % near]
        three = _beside(tour, count, third, i64(-1))
        if 0 < _offset(tour, count, after, second) < _offset(tour, count, after, third):
            total += costs[one * count + second] - costs[one * count + after]
            total += costs[two * count + third] - costs[two * count + second]
            total += costs[three * count + after] - costs[three * count + third]
            _swap(tour, count, after, second, third)
            made += 1
            if made == 2:
                break
        one = three
    return total


@helper
def _swap(tour: _Tour, count: int, first: int, second: int, third: int) -> None:
    """Swap the segments that start at `first` and `second`. Any two of the three give that tour."""
    for start in (first, second, third):
        for city in (start, _beside(tour, count, start, i64(-1))):
            if not tour.listed[city]:
                tour.waiting[0] += 1
                tour.waiting[tour.waiting[0]], tour.listed[city] = city, 1
    one, two = _offset(tour, count, first, second), _offset(tour, count, second, third)
    three = count - one - two
    if one >= max(two, three):
        first, one, two = second, two, three
    elif two >= three:
        first, one, two = third, three, one
    record = pointer(tour.moves, 3 * tour.moves[0])
    record[1], record[2], record[3] = tour.places[first], one, two
    tour.moves[0] += 1
    _rotate(tour, count, tour.places[first], one, two)


@helper
def _rotate(tour: _Tour, count: int, place: int, one: int, two: int) -> None:
    """Swap the `one` cities from `place` on with the `two` that follow."""
    for index in range(one + two):
        city = tour.cities[_wrap(place + index, count)]
        tour.spare[index + two if index < one else index - one] = city
    for index in range(one + two):
        at = _wrap(place + index, count)
        tour.cities[at], tour.places[tour.spare[index]] = tour.spare[index], at


@inlined
def _beside(tour: _Tour, count: int, city: int, way: int) -> int:
    return i64(tour.cities[_wrap(tour.places[city] + way, count)])


@inlined
def _offset(tour: _Tour, count: int, start: int, city: int) -> int:
    return _wrap(tour.places[city] - tour.places[start], count)


@inlined
def _wrap(place: int, count: int) -> int:
    return place + count * (i64(place < 0) - i64(place >= count))
