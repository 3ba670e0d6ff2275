"""Solving a program in 0 and 1 with HiGHS, while the run can still be stopped.

Nothing interrupts HiGHS but its own time limit. So a short call is made on another thread and left
to end, and a long one in another process, which can be killed.
"""

import os
import pickle
import sys
import threading
import warnings
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from subprocess import DEVNULL, PIPE, Popen
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from gpu_dgso.native.threads import WATCH_SECONDS, Check, in_background
from gpu_dgso.support.arrays import Floats, Ints
from gpu_dgso.support.children import start_module

_INFEASIBLE = 2


class Program(NamedTuple):
    """Choose the cheapest columns that give each row from one to `most` of its own."""

    costs: Ints
    rows: Ints
    columns: Ints
    """The matrix has a 1 at each of these places."""
    most: Floats
    ceiling: float
    """A choice that costs more is of no interest."""
    is_whole: bool
    """If not, a column may be chosen in part."""


class Answer(NamedTuple):
    """What HiGHS has found out."""

    bound: float = -np.inf
    """No choice costs less. It is infinite if none is below the ceiling."""
    shares: Floats | None = None
    """Of each column in a best choice, if the time was enough."""


class Limit(NamedTuple):
    """How long a call may take."""

    seconds: float
    is_short: bool
    """If so, a stop leaves a thread at work until it has the answer or the time is up."""


def solve(program: Program, limit: Limit, check: Check) -> Answer:
    """A process that cannot start, or that dies, has found out nothing."""
    seconds = limit.seconds
    if limit.is_short:
        return _awaited(in_background(partial(_solve, program, seconds)), check)
    try:
        child = start_module(__name__, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    except OSError:
        return Answer()
    exchange = in_background(partial(_exchange, child, program, seconds))
    try:
        return _awaited(exchange, check)
    finally:
        child.kill()
        wait([exchange])
        with suppress(OSError), child:
            pass  # This closes the pipes.


def _awaited(answer: Future[Answer], check: Check) -> Answer:
    while not wait([answer], min(WATCH_SECONDS, check() or WATCH_SECONDS)).done:
        pass
    return answer.result()


def _exchange(child: Popen[bytes], program: Program, seconds: float) -> Answer:
    assert child.stdin
    assert child.stdout
    try:
        pickle.dump((tuple(program), seconds), child.stdin)
        child.stdin.flush()
        return Answer(*pickle.load(child.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):  # It may have run out of memory.
        return Answer()


def _solve(program: Program, seconds: float) -> Answer:
    places = program.rows.astype(np.int32), program.columns.astype(np.int32)
    matrix = csc_array(
        (np.ones(len(program.rows)), places), (len(program.most), len(program.costs))
    )
    # Presolving finds nothing in a tour's program.
    options = {"mip_rel_gap": 0, "presolve": False, "time_limit": max(seconds, 1e-3)}
    if program.is_whole:
        # This halves the time. SciPy hands it on to HiGHS, and warns that it does.
        options["objective_bound"] = program.ceiling
        warnings.filterwarnings("ignore", r"Unrecognized options detected: \{'objective_bound'")
    rules = {"bounds": Bounds(0, 1), "constraints": LinearConstraint(matrix, 1, program.most)}
    found = milp(program.costs, integrality=int(program.is_whole), options=options, **rules)
    if found.status == _INFEASIBLE or (found.success and found.fun > program.ceiling):
        return Answer(np.inf)
    bound = found.mip_dual_bound if program.is_whole else found.fun if found.success else None
    if bound is None or not np.isfinite(bound):
        return Answer()
    return Answer(float(bound), found.x if found.success else None)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS may print.
    fields, limit = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pickle.dump(tuple(_solve(Program(*fields), limit)), answers)
    answers.flush()
