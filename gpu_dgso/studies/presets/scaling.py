"""`scaling`: what a larger population costs, and what it buys."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.diagnostics.profiling import profile
from gpu_dgso.errors import InputError
from gpu_dgso.execution.task import Record
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.native.threads import thread_count
from gpu_dgso.solving.monitor import Progress
from gpu_dgso.solving.settings import MAX_SEED, Method
from gpu_dgso.solving.solver import solve
from gpu_dgso.studies.grid import fixed_in
from gpu_dgso.studies.presets.scaling_report import scaling_report
from gpu_dgso.studies.reports.report import Report
from gpu_dgso.studies.store import VERSION, Folder
from gpu_dgso.studies.tasks import unbroken
from gpu_dgso.support import checks, compilation
from gpu_dgso.support.bars import progress_bar
from gpu_dgso.support.environment import processor

_POPULATIONS = tuple(2**power for power in range(5, 17))
# A member that searches for itself costs thousands of times as much.
_SEARCHING_POPULATIONS = tuple(2**power for power in range(1, 13))
_RUNS, _ITERATIONS, _SEARCHING_ITERATIONS = 10, 20, 3
_PROFILE_SECONDS, _STALLED = 0.3, 1000


@dataclass(frozen=True)
class _Plan:
    """The three equal budgets at which populations are compared, and the runs to average."""

    iterations: int
    evaluations: int
    seconds: float
    runs: int
    seed: int
    threads: int
    objective: str


def scaling(
    instance: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    algorithm: Any = "dgso",
    params: Mapping[str, Any] | None = None,
    objective: str = "makespan",
    populations: int | Iterable[int] | None = None,
    budget: float = 120,
    iterations: int | None = None,
    evaluations: int = 200_000,
    time_limit: float = 0.5,
    runs: int | None = None,
    seed: int = 1,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Report:
    """Measure what a larger population costs and what it gains.

    It returns a `Report` whose table and figure are both called "scaling".

    Parameters
    ----------
    instance, params, objective, threads, progress
        As for `solve`.
    out
        A folder that keeps the results of each population, so that the same call resumes.
    algorithm
        Any algorithm that has a population, including your own.
    populations
        The sizes to try. By default they are the powers of two from 32 to 65,536. For "hybrid",
        "exact" and "ig", in which each member does far more work, they go from 2 to 4,096.
    budget
        The seconds for all sizes together, including earlier calls with the same folder. Each
        backend gets an equal share, and stops before the first size that would overrun it.
    iterations, evaluations, time_limit
        The three budgets after which the sizes' results are compared. The default is 20 iterations,
        or 3 for "hybrid", "exact" and "ig".
    runs, seed
        How many runs each size gets, and the first of their consecutive seeds. The default is 10
        runs, or as many as the folder was begun with.
    backend, devices
        As for `solve`, except that "auto" measures both the CPU and a GPU that works.
    """
    problem, asked = as_instance(instance), Hardware.parse(backend, devices)
    method, backends = Method.parse(algorithm, params, None), asked.each()
    method.check_supports(problem_of(problem, objective))
    if not method.kind.has_population:
        raise InputError(f"{method.name} has no population, so there are no sizes to compare")
    searching = method.member_kind(problem_of(problem, objective)) is not None
    given = populations if isinstance(populations, Iterable) else [populations]
    sizes = sorted({checks.whole("population", size, 1) for size in given if size is not None})
    sizes = sizes or list(_SEARCHING_POPULATIONS if searching else _POPULATIONS)
    methods = [replace(method, population=size) for size in sizes]
    share = checks.positive("budget", budget) / len(backends)
    usual = _SEARCHING_ITERATIONS if searching else _ITERATIONS
    with ExitStack() as stack:
        path = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        required = "backend", "population", "seconds", "profile", "quality"
        folder = Folder(path, "scaling study", required)
        begun = folder.manifest()["settings"] if folder.rows() else {}
        plan = _Plan(
            checks.whole("iterations", usual if iterations is None else iterations, 1),
            checks.whole("evaluations", evaluations, 1),
            checks.positive("time_limit", time_limit),
            checks.whole("runs", begun.get("runs", _RUNS) if runs is None else runs, 1),
            checks.whole("seed", seed, 0, MAX_SEED // 2),
            thread_count(threads),
            objective.lower(),
        )
        settings = asdict(plan) | {"instance": problem.name, "devices": asked.devices}
        settings["algorithm"] = method.name
        stack.enter_context(folder.claimed(settings, {method.name: fixed_in(method)}, [problem]))
        total, notes = len(backends) * len(sizes), []
        bar = stack.enter_context(progress_bar(total=total, unit="size", disable=not progress))
        for hardware in backends:
            notes += _sweep(problem, hardware, methods, share, plan, folder, bar)
        rows = sorted(folder.rows(), key=lambda row: (row["backend"], row["population"]))
    if not rows:
        raise InputError(notes[0])
    title = f"{method.name} on {problem.name} ({problem.jobs} × {problem.machines})"
    return scaling_report(title, settings, rows, notes)


def _sweep(
    problem: Instance,
    hardware: Hardware,
    methods: list[Method],
    share: float,
    plan: _Plan,
    folder: Folder,
    bar: Any,
) -> list[str]:
    """Measure the missing populations; return a note if some had to be left out."""
    backend = hardware.backend
    done = {row["population"]: row for row in folder.rows() if row["backend"] == backend}
    spent, last = 0.0, None
    for method in methods:
        size = method.population or 1
        if size not in done:
            if last and spent + _expected_seconds(last, size, plan) > share:
                cause = f"{size:,} glowworms and more did not fit the budget"
                return [f"On {backend}, {cause}; a larger one adds them."]
            try:
                method.check_fits(problem.jobs)
            except InputError as error:
                return [f"On {backend} the sweep stopped: {error}."]
            folder.append(done.setdefault(size, _measure(problem, hardware, method, plan)))
        last = done[size]
        spent += last["seconds"]
        bar.update()
    return []


def _expected_seconds(last: Record, size: int, plan: _Plan) -> float:
    growth, parts = size / last["population"], last["profile"]["seconds"]
    iteration = sum(
        own * growth ** (2 if part == "distances" else 1) for part, own in parts.items()
    )
    evaluated = max(1, last["profile"]["evaluations"]) * growth
    count = max(plan.iterations, plan.evaluations / evaluated)
    return float(plan.runs * max(plan.seconds, count * iteration) + 2 * iteration)


def _measure(problem: Instance, hardware: Hardware, method: Method, plan: _Plan) -> Record:
    start = compilation.clock()
    cost = profile(problem, plan.objective, method, hardware, plan.threads, _PROFILE_SECONDS)
    seeds = range(plan.seed, plan.seed + plan.runs)
    reached = [_reached(problem, hardware, method, plan, seed) for seed in seeds]
    return {
        "version": VERSION,
        "backend": hardware.backend,
        "population": method.population,
        "cpu": processor(),
        "seconds": compilation.clock() - start,
        "profile": asdict(cost),
        "quality": [None if None in own else fmean(own) for own in zip(*reached, strict=True)],
        "runs": reached,
    }


def _reached(
    problem: Instance, hardware: Hardware, method: Method, plan: _Plan, seed: int
) -> list[Any]:
    """The best value within each budget. One run goes on until it has passed them all."""
    limits: dict[str, float] = {"iteration": plan.iterations, "evaluations": plan.evaluations}
    # An algorithm that plans by the clock needs a run of its own against it.
    plans = method.member_kind(problem_of(problem, plan.objective))
    limits |= {} if plans else {"seconds": plan.seconds}
    options: dict[str, Any] = {"seed": seed, "threads": plan.threads} | asdict(hardware)
    options |= {"algorithm": method.function or method.name, "params": method.given}
    run = partial(solve, problem, objective=plan.objective, population=method.population, **options)

    evaluated = since = 0

    def passed_all(progress: Progress) -> bool:
        nonlocal evaluated, since
        if progress.evaluations > evaluated:
            evaluated, since = progress.evaluations, progress.iteration
        ahead = {name for name, limit in limits.items() if getattr(progress, name) < limit}
        # A user's algorithm that has converged may evaluate nothing any more.
        return ahead <= ({"evaluations"} if progress.iteration > since + _STALLED else set())

    result = run(iterations=2**62, callback=passed_all)
    history = (result if result.stopped_by == "callback" else unbroken(result)).history
    within = [history["best"][history[name] <= limit] for name, limit in limits.items()]
    timed = [unbroken(run(time_limit=plan.seconds)).value] if plans else []
    return [float(best[-1]) if len(best) else None for best in within] + timed
