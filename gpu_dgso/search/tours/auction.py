"""The assignment problem by Bertsekas's (1988) auction, in which no city may follow itself.

A city bids for the successor that is cheapest with its price, and raises that price until the next
cheapest is a step better. The steps shrink from phase to phase. SciPy's solver is as exact, but it
takes cubic time, cannot be stopped, and gives no prices.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_dgso.native.jit import helper, kernel
from gpu_dgso.native.lanes import bits
from gpu_dgso.native.memory import load_many, pointer, pointers
from gpu_dgso.native.scalars import Pointer, i64, lowest_bit
from gpu_dgso.native.threads import Check, in_pieces
from gpu_dgso.support.arrays import Array, Ints

LARGEST_COST = 2**26
"""Costs with their prices then stay far within 32 bits."""
_FIRST_STEP, _SHRINKING = LARGEST_COST // 32, 4
_LANES, _SHORTLIST, _SAMPLED_ROWS, _CELLS_PER_CALL = 16, 4, 64, 2**25


class _Market(NamedTuple):
    costs: Pointer
    prices: Pointer
    owners: Pointer
    bidders: Pointer
    """A stack of the cities without a successor."""
    shortlists: Pointer
    quotes: Pointer
    """Each city's cheapest successors when it last looked, and what they cost with their prices.
    Prices only rise, so no other successor is cheaper now than the last of those was."""


def auctions(costs: Array, check: Check) -> Iterator[tuple[Ints, Array, int]]:
    """Each phase's successors, prices and step. No city has a successor a step cheaper."""
    count, step = len(costs), _FIRST_STEP * _SHRINKING
    prices, owners, bidders = np.zeros((3, count), np.int32)
    shortlists, quotes = np.zeros((2, count, min(_SHORTLIST, count - 1)), np.int32)
    market, quotes[:] = _Market(costs, prices, owners, bidders, shortlists, quotes), -LARGEST_COST
    # Making all successors equally dear on average spares the first phase most of its bids.
    means = costs[:: 1 + count // _SAMPLED_ROWS].mean(axis=0)
    prices[:] = means.max() - means
    while step > 1:
        step, waiting = max(1, step // _SHRINKING), count
        owners[:], bidders[:] = -1, range(count)
        while waiting:
            check()
            waiting = _bid(market, quotes.shape, waiting, step)
        quotes[:, -1] = np.maximum(-LARGEST_COST, quotes[:, -1] - prices.min())
        prices -= prices.min()
        yield owners.argsort(), prices, step


def reduce(costs: Array, prices: Array, near: int, threads: int, check: Check) -> tuple[Ints, Ints]:
    """Add the prices, and take each row's least off, in place.

    Returns those, and so many cheapest successors for each city.
    """
    nearest, quotes = np.zeros((2, len(costs), near), np.int32)
    in_pieces(
        threads, len(costs), len(costs), partial(_reduce, costs, prices, nearest, quotes), check
    )
    return quotes[:, 0].astype(np.int64), nearest.astype(np.int64)


@kernel
def _bid(arrays: _Market, shape: tuple[int, int], waiting: int, step: int) -> int:
    """Returns how many cities are still waiting, after some milliseconds at most."""
    market, (count, size), cells = pointers(arrays), shape, i64(0)
    while waiting and cells < _CELLS_PER_CALL:
        city, best, chosen = i64(market.bidders[waiting - 1]), i64(2**31), i64(0)
        row = pointer(market.costs, city * count)
        shortlist = pointer(market.shortlists, city * size)
        second = limit = i64(market.quotes[city * size + size - 1])
        for index in range(size):
            quote = i64(row[shortlist[index]]) + market.prices[shortlist[index]]
            if quote < best:
                second, best, chosen = min(second, best), quote, i64(shortlist[index])
            else:
                second = min(second, quote)
        cells += 16 * size
        if best > limit:
            quotes = pointer(market.quotes, city * size)
            _cheapest(row, market.prices, (count, size), city, shortlist, quotes)
            cells += count
            continue
        market.prices[chosen] += second - best + step
        market.bidders[waiting - 1], market.owners[chosen] = market.owners[chosen], city
        waiting -= market.bidders[waiting - 1] < 0
    return waiting


@kernel
def _reduce(
    costs: Array, prices: Array, nearest: Array, quotes: Array, start: int, stop: int
) -> None:
    count, size = nearest.shape
    for city in range(start, stop):
        row, own = pointer(costs, city * count), pointer(quotes, city * size)
        _cheapest(row, pointer(prices, 0), (count, size), city, pointer(nearest, city * size), own)
        least = own[0]
        for other in range(count):
            row[other] += prices[other] - least
        row[city] = 2**31 - 1


@helper
def _cheapest(
    row: Pointer, prices: Pointer, shape: tuple[int, int], city: int, to: Pointer, quotes: Pointer
) -> None:
    """Ties go to the cities after this one, so that equal jobs do not all list the same ones."""
    count, size = shape
    for index in range(size):
        quotes[index] = 2**31 - 1
    for start, stop in ((city + 1, count), (i64(0), city)):
        for first in range(start, stop, _LANES):
            wanted = (1 << min(_LANES, stop - first)) - 1
            if first + _LANES <= stop:
                sums = load_many(row, first, _LANES) + load_many(prices, first, _LANES)
                wanted = bits(sums < quotes[size - 1])
            while wanted:
                other, wanted = first + lowest_bit(wanted), wanted & wanted - 1
                quote, at = i64(row[other]) + prices[other], size - 1
                if quote < quotes[at]:
                    while at and quote < quotes[at - 1]:
                        quotes[at], to[at] = quotes[at - 1], to[at - 1]
                        at -= 1
                    quotes[at], to[at] = quote, other
