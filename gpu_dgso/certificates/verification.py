"""`verify`: from a certificate's file to a verdict."""

import math
import os
import random
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

import numpy as np

from gpu_dgso import catalog
from gpu_dgso.certificates import checker
from gpu_dgso.certificates.document import Certificate, Subtree, read_certificate
from gpu_dgso.errors import InputError
from gpu_dgso.native.threads import thread_count
from gpu_dgso.problem.ticks import MAX_TOTAL, Scale
from gpu_dgso.support import checks
from gpu_dgso.support.bars import progress_bar


@dataclass(frozen=True)
class Verification:
    """What `verify` has checked.

    Attributes
    ----------
    instance
        The bundled instance that has the certificate's times, or None.
    bound, makespan
        The lower bound, and the makespan of the certificate's order if it has one.
    subtrees, nodes
        How many the certificate has.
    replayed_subtrees, replayed_nodes
        How many were searched again. The bound is proved only if all subtrees were.
    """

    instance: str | None
    bound: float
    makespan: float | None
    subtrees: int
    nodes: int
    replayed_subtrees: int
    replayed_nodes: int


def verify(
    path: str | os.PathLike[str],
    sample: float | None = None,
    *,
    threads: int | None = None,
    progress: bool = False,
) -> Verification:
    """Check the certificate of a lower bound.

    A certificate divides all job orders into subtrees. This function checks that none is missing,
    and searches each again with code that the solver does not use. That takes about six times as
    long as the proof did.

    What it returns has the ``bound``, the ``makespan`` of the certificate's order, and the name of
    the bundled ``instance`` with these times, if there is one. It also has the numbers of
    ``subtrees`` and ``nodes``, and of the ``replayed_subtrees`` and ``replayed_nodes`` that were
    searched again.

    Parameters
    ----------
    path
        A file that `solve` wrote as its `certificate`.
    sample
        The share of the subtrees to search, above 0 and up to 1. The default is all of them. Each
        call draws a new sample. A sample is evidence for the bound, but does not prove it.
    threads, progress
        As for `solve`.

    Raises
    ------
    InputError
        If the certificate does not hold, or cannot be read.
    """
    if sample is not None:
        checks.number("sample", checks.positive("sample", sample), 0, 1)
    threads, certificate = thread_count(threads), read_certificate(checks.file("path", path))
    subtrees, order = certificate.subtrees, certificate.order
    drawn = random.SystemRandom().sample(subtrees, math.ceil((sample or 1) * len(subtrees)))
    makespan = None if order is None else checker.makespan(certificate.times, order)
    try:
        _check_without_replay(certificate, makespan)
        replayed = _replay(certificate, drawn, threads, progress)
    except _RefutedError as error:
        raise InputError(f"the certificate {path} does not hold: {error}") from None
    scale = Scale(1, certificate.decimals)
    return Verification(
        catalog.recognise(scale.values(np.array(certificate.times))),
        scale.value(certificate.bound),
        None if makespan is None else scale.value(makespan),
        len(subtrees),
        sum(subtree.nodes for subtree in subtrees),
        len(drawn),
        replayed,
    )


class _RefutedError(Exception):
    """The argument says what is wrong with the certificate."""


def _check_without_replay(certificate: Certificate, makespan: int | None) -> None:
    bound, text_of = certificate.bound, certificate.text_of
    if makespan is not None and makespan < bound:
        raise _RefutedError(
            f"its own order takes {text_of(makespan)}, which beats its bound of {text_of(bound)}"
        )
    if max(bound, sum(map(sum, certificate.times))) >= MAX_TOTAL:
        raise _RefutedError("its numbers have too many digits to be checked")
    times = checker.both_sides(certificate.times, bound)
    if not certificate.subtrees and (simple := checker.simple_bound(times)) < bound:
        raise _RefutedError(
            f"it has no subtrees, and the times alone give a bound of only {text_of(simple)}, "
            f"not {text_of(bound)}"
        )
    if fault := checker.cover_fault(times, bound, [each.path for each in certificate.subtrees]):
        raise _RefutedError(fault)


def _replay(certificate: Certificate, drawn: list[Subtree], threads: int, progress: bool) -> int:
    """Returns the nodes that were visited."""
    times = checker.both_sides(certificate.times, certificate.bound)
    root, drawn = checker.root_of(times), sorted(drawn, key=lambda each: -each.nodes)
    limits = np.array([each.nodes if each.repeatable else MAX_TOTAL for each in drawn], np.int64)

    def replay(index: int) -> int:
        (path, nodes, repeatable), most = drawn[index], limits[index:]
        visited = checker.replay(times, root, np.array(path, np.int64), certificate.bound, most)
        if visited == checker.SHORTER_ORDER:
            raise _RefutedError(f"the subtree {list(path)} has an order below the bound")
        if repeatable and visited != nodes:
            found = "more" if visited > nodes else f"{visited:,}"
            raise _RefutedError(f"the subtree {list(path)} has {found} nodes, not {nodes:,}")
        return visited

    total, claimed = 0, sum(each.nodes for each in drawn)
    bar = progress_bar(total=claimed, unit="node", unit_scale=True, disable=not progress)
    with bar, ThreadPoolExecutor(threads) as pool:
        try:
            replays = {pool.submit(replay, index): each for index, each in enumerate(drawn)}
            for future in as_completed(replays):
                total += future.result()
                bar.update(replays[future].nodes)
        finally:
            limits[:] = -1  # After a fault or Ctrl-C, this ends the other replays.
    return total
