"""`study`: instances × algorithms × populations × seeds, stored as it goes."""

import os
import sys
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.errors import InputError
from gpu_dgso.execution.cluster import connected, run_on_cluster
from gpu_dgso.execution.local import check_here, run_here
from gpu_dgso.execution.task import Failure, Record
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.native.threads import thread_count, usable_cores
from gpu_dgso.reading.formats.inputs import naming
from gpu_dgso.solving.settings import MAX_SEED, StoppingCriteria
from gpu_dgso.studies.checkpoints import Checkpoints
from gpu_dgso.studies.grid import Grid, listed
from gpu_dgso.studies.instances import expand
from gpu_dgso.studies.reports.study_report import runs_table, study_folder
from gpu_dgso.studies.tasks import StudyRun, for_worker, key_of
from gpu_dgso.support import checks
from gpu_dgso.support.bars import progress_bar

if TYPE_CHECKING:
    import pandas as pd

_MOST_RUNS = 10**6


def study(
    instances: Any,
    *,
    out: str | os.PathLike[str],
    objective: str = "makespan",
    algorithms: Any = "hybrid",
    populations: int | Iterable[int] | None = None,
    runs: int = 1,
    seed: int = 1,
    iterations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    ms_per_cell: float | None = None,
    target: float | None = None,
    params: Mapping[str, Any] | None = None,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    redo: str | Iterable[str] = (),
) -> "pd.DataFrame":
    """Run every combination of instance, algorithm, population and seed, and keep the results.

    Each finished run is added at once to ``out/runs.jsonl``. The same call therefore resumes after
    any interruption, and a larger one adds only the runs that are missing. A run that fails is
    reported on stderr, and the next call tries it again.

    It returns a DataFrame with a row for each finished run. Its ``attrs["failures"]`` lists the
    runs that failed.

    Parameters
    ----------
    instances
        One of these, or a list of them: an `Instance` or its times, a bundled name, a range such as
        "ta051-ta060", a size such as "50x20", "taillard", "carlier", a file or a folder.
    out
        The folder in which the runs are kept.
    objective, iterations, evaluations, time_limit, target, backend, progress
        As for `solve`.
    algorithms
        One algorithm as `solve` takes it, or a list of them.
    populations
        One population size or several. By default each algorithm has its own.
    runs, seed
        How often each combination runs, and the first of the consecutive seeds.
    ms_per_cell
        Gives each run a time limit of jobs × machines × this many milliseconds.
    params
        Parameters by name. "p_c" goes to every algorithm that has it, and "dgso.p_c" only to
        "dgso". With a list of values, each value is run. Your own algorithm gets every parameter
        that is not addressed to another one.
    workers
        How many runs to do at once on this machine, each in a process of its own. The default is
        one.
    devices, threads
        The GPUs to share among the workers, and the CPU threads for each run. By default each
        worker takes one GPU and an equal share of the cores.
    scheduler
        A Dask scheduler's address, or a Dask client, whose workers then do the runs.
    redo
        The names of algorithms to run again, such as one that you have edited. Their runs so far
        are moved to ``out/set-aside``, and the other algorithms keep theirs.
    """
    problems, hardware = expand(instances), Hardware.parse(backend, devices)
    grid = Grid(algorithms, populations, params)
    methods = grid.methods
    for problem, method in product(problems, methods):
        with naming(Path(problem.name)):
            method.check_supports(problem_of(problem, objective))
    objective = objective.lower()
    seeds = _seeds(seed, runs, len(problems) * len(methods))
    budget = _Budget.parse(iterations, time_limit, ms_per_cell, target, evaluations)
    again = _names_to_redo(redo, grid)
    for method in methods:
        method.check_stops(budget.stops(problems[0]))
    asked_threads = threads = None if threads is None else thread_count(threads)
    stops = {problem: budget.stops(problem) for problem in problems}
    if scheduler is not None or workers not in (None, 1):
        methods = list(map(for_worker, methods))

    folder = study_folder(out)
    with ExitStack() as stack:
        if scheduler is None:
            workers, threads = _share_cores(workers, threads)
            check_here(hardware, workers)
            for method in methods:
                method.check_fits(max(problem.jobs for problem in problems), workers)
        elif workers is not None:
            raise InputError(
                "workers is for this machine; a cluster's size is set where it is started"
            )
        else:
            client = stack.enter_context(connected(scheduler))
        # Against the clock, other hardware settings make another experiment.
        timed = any(stops[problems[0]].with_defaults(m.kind, 1).time_limit for m in methods)
        means = asdict(hardware) | {"threads": threads or 1}
        settings = {"objective": objective} | budget.record() | (means if timed else {})
        claim = folder.claimed(settings, grid.fixed, problems, grid.swept, again)
        agreed = stack.enter_context(claim)
        if timed and agreed["backend"] != hardware.backend:
            on_cpu = agreed["backend"] == "cpu"
            hardware = Hardware(agreed["backend"], None if on_cpu else hardware.devices)
            if scheduler is None:
                check_here(hardware, workers or 1)

        # Seed by seed, so that a study cut short still covers its whole grid.
        run = partial(StudyRun, threads=asked_threads, objective=objective, **asdict(hardware))
        tasks = [
            run(instance=own, method=how, seed=each, stops=stops[own], swept=grid.swept[how.name])
            for each, own, how in product(seeds, problems, methods)
        ]
        done = {key_of(row) for row in folder.rows()}
        missing = [task for task in tasks if task.key not in done]
        checkpoints = stack.enter_context(closing(Checkpoints(folder.path, settings)))
        missing = list(map(checkpoints.assign, missing))
        if scheduler is None:
            outcomes = run_here(missing, hardware, workers or 1, threads or 1)
        else:
            outcomes = run_on_cluster(missing, client)

        def store(row: Record) -> None:
            folder.append(row)
            checkpoints.discard(key_of(row))

        failures = _gather(outcomes, store, len(tasks), len(tasks) - len(missing), progress)
        rows = {key_of(row): row for row in folder.rows()}
    table = runs_table([rows[task.key] for task in tasks if task.key in rows])
    table.attrs["failures"] = failures
    return table


@dataclass(frozen=True)
class _Budget:
    usual: StoppingCriteria
    ms_per_cell: float | None

    @classmethod
    def parse(
        cls, iterations: object, time_limit: object, ms_per_cell: object, *others: object
    ) -> "_Budget":
        if time_limit is not None and ms_per_cell is not None:
            raise InputError("give time_limit or ms_per_cell, not both")
        rate = None if ms_per_cell is None else checks.positive("ms_per_cell", ms_per_cell)
        return cls(StoppingCriteria.parse(iterations, time_limit, *others), rate)

    def record(self) -> dict[str, Any]:
        return self.usual.record() | {"ms_per_cell": self.ms_per_cell}

    def stops(self, instance: Instance) -> StoppingCriteria:
        seconds = self.ms_per_cell and self.ms_per_cell * instance.times.size / 1000
        return replace(self.usual, time_limit=seconds or self.usual.time_limit)


def _seeds(seed: int, runs: int, combinations: int) -> range:
    first = checks.whole("seed", seed, 0, MAX_SEED - _MOST_RUNS)
    return range(first, first + checks.whole("runs", runs, 1, _MOST_RUNS // combinations))


def _names_to_redo(redo: Any, grid: Grid) -> list[str]:
    names = listed("redo", redo) if redo else []
    if unknown := [name for name in names if not isinstance(name, str) or name not in grid.fixed]:
        raise InputError(
            f"redo names {unknown[0]!r}, but the algorithms are {', '.join(grid.fixed)}"
        )
    return names


def _share_cores(workers: int | None, threads: int | None) -> tuple[int, int]:
    cores, count = usable_cores(), checks.whole("workers", 1 if workers is None else workers, 1)
    if count * (threads or 1) > cores:
        raise InputError(
            f"{count} workers × {threads or 1} threads need more than this machine's {cores} "
            "cores, and runs that share a core cannot be compared"
        )
    return count, threads or cores // count


def _gather(
    outcomes: Generator[Record | Failure],
    store: Callable[[Record], None],
    total: int,
    done: int,
    progress: bool,
) -> list[str]:
    failures = []
    bar = progress_bar(total=total, initial=done, unit="run", disable=not progress)
    with closing(outcomes), bar:
        for outcome in outcomes:
            if isinstance(outcome, Failure):
                failures.append(str(outcome))
                bar.write(failures[-1], file=sys.stderr)
            else:
                store(outcome)
            bar.update()
    return failures
