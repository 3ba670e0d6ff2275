"""Who is whose neighbour (eq. 7), and which one each glowworm follows (eq. 8)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpu_dgso.backends.protocol import NeighbourQuery
from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.scalars import Pointer, count_bits, i64, lowest_bit
from gpu_dgso.native.threads import Check, spread
from gpu_dgso.search.distances import largest_footrule
from gpu_dgso.search.population import NOBODY
from gpu_dgso.support.arrays import Bits, Floats, Ints

_TRIES = 4


@dataclass(frozen=True)
class Choice:
    """For each glowworm, the neighbour that it follows or `NOBODY`, and how many it has."""

    leaders: Ints
    counts: Ints


def rank(luciferin: Floats) -> tuple[Ints, Ints]:
    """The glowworms from brightest to dimmest, and how many are strictly brighter than each."""
    # NumPy's stable sort has no vector code, so two other sorts are several times as fast.
    ranking = np.argsort(-luciferin)
    light, brighter = luciferin[ranking], np.arange(len(ranking))
    brighter[1:][light[1:] == light[:-1]] = 0
    brighter = np.maximum.accumulate(brighter)
    return np.sort(brighter << 32 | ranking) & 0xFFFFFFFF, brighter


def neighbour_query(luciferin: Floats, ranges: Floats, jobs: int, c: float) -> NeighbourQuery:
    """Turn each range into the integer limit that gives exactly the test `d < r` in floats."""
    ranking, brighter = rank(luciferin)
    reach, divisor = ranges[ranking], largest_footrule(jobs)
    limits = np.ceil(np.minimum(reach / c, 2.0) * divisor)
    limits += c * limits / divisor < reach
    limits -= c * (limits - 1) / divisor >= reach
    return NeighbourQuery(ranking, brighter, limits.astype(np.int64))


def spin_roulette(
    tiles: Iterable[tuple[int, Bits]],
    ranking: Ints,
    luciferin: Floats,
    by_difference: bool,
    rng: np.random.Generator,
    threads: int,
    check: Check,
) -> Choice:
    """Pick each glowworm's leader in proportion to its luciferin, or to its lead in luciferin."""
    light = luciferin[ranking]
    floors = light if by_difference else np.zeros_like(light)
    draws = rng.random((len(light), 2 * _TRIES + 1))
    picks, counts = np.empty((2, len(light)), np.int64)
    for first, flags in tiles:

        def spin(start: int, stop: int, first: int = first, flags: Bits = flags) -> None:
            own = slice(first + start, first + stop)
            _spin(flags[start:stop], light, floors[own], draws[own], picks[own], counts[own])

        spread(threads, len(flags), 30 + flags.shape[1], spin)
        check()
    choice = Choice(np.empty_like(picks), np.empty_like(counts))
    choice.leaders[ranking] = np.where(counts > 0, ranking[picks], NOBODY)
    choice.counts[ranking] = counts
    return choice


@kernel
def _spin(
    flags: Bits, light: Floats, floors: Floats, draws: Floats, picks: Ints, counts: Ints
) -> None:
    words = flags.shape[1]
    for row in range(len(flags)):
        own, count = pointer(flags, row * words), 0
        for word in range(words):
            count += count_bits(own[word])
        counts[row], picks[row] = count, NOBODY
        if count == 0:
            continue
        # A neighbour drawn evenly and kept in proportion to its weight follows the exact
        # distribution, and costs a count of bits instead of a sum over the neighbours.
        heaviest = light[_nth_flag(own, i64(0))] - floors[row]
        for attempt in range(_TRIES):
            neighbour = _nth_flag(own, min(count - 1, int(draws[row, 2 * attempt] * count)))
            if draws[row, 2 * attempt + 1] * heaviest < light[neighbour] - floors[row]:
                picks[row] = neighbour
                break
        else:
            total, _ = _accumulate(own, words, pointer(light, 0), floors[row], np.inf)
            goal = draws[row, 2 * _TRIES] * total
            _, picks[row] = _accumulate(own, words, pointer(light, 0), floors[row], goal)


@helper
def _nth_flag(flags: Pointer, skip: int) -> int:
    word = 0
    while skip >= count_bits(flags[word]):
        skip -= count_bits(flags[word])
        word += 1
    left = i64(flags[word])
    for _ in range(skip):
        left &= left - 1
    return i64(32 * word + lowest_bit(left))


@helper
def _accumulate(
    flags: Pointer, words: int, light: Pointer, floor: float, goal: float
) -> tuple[float, int]:
    """Add up the neighbours' weights until they pass `goal`; return the sum and the last one."""
    total, neighbour = 0.0, 0
    for word in range(words):
        left = i64(flags[word])
        while left:
            neighbour, left = 32 * word + lowest_bit(left), left & (left - 1)
            total += light[neighbour] - floor
            if total > goal:
                return total, neighbour
    return total, neighbour
