"""`scaling`: what a larger `dgso` population costs, and what it buys."""

import math
import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.solving.monitor import Progress, progress_bar
from gpu_dgso.solving.settings import MAX_SEED, Hardware, Method, thread_count
from gpu_dgso.solving.solver import solve
from gpu_dgso.studies.findings import Picture, Report
from gpu_dgso.studies.profiling import profile_dgso
from gpu_dgso.studies.store import VERSION, Folder
from gpu_dgso.studies.tasks import Record, unbroken
from gpu_dgso.support import checks, compilation
from gpu_dgso.support.environment import processor

if TYPE_CHECKING:
    import pandas as pd

_POPULATIONS = tuple(2**power for power in range(5, 17))
_QUALITY = ("equal iterations", "equal evaluations", "equal time")
_PROFILE_SECONDS = 0.3


@dataclass(frozen=True)
class _Plan:
    """The three equal budgets at which populations are compared, and the runs to average."""

    iterations: int
    evaluations: int
    seconds: float
    runs: int
    seed: int
    threads: int


def scaling(
    instance: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    populations: Iterable[int] | None = None,
    budget: float = 120,
    iterations: int = 20,
    evaluations: int = 200_000,
    time_limit: float = 0.5,
    runs: int = 3,
    seed: int = 1,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Report:
    """Sweep the population of "dgso", and report cost and quality as "scaling".

    Parameters
    ----------
    out
        A folder that keeps each finished population, so that the same call resumes.
    populations
        By default the powers of two from 32 to 65,536.
    budget
        Seconds for the whole sweep, resumes included. Each backend gets an equal share, and stops
        before the first population that would overrun it.
    iterations, evaluations, time_limit
        The three equal budgets at which quality is compared, as the mean of `runs` seeds.
    backend, devices
        "auto" sweeps every working backend. Each run on CUDA is spread over `devices`.
    """
    problem, asked = as_instance(instance), Hardware.parse(backend, devices)
    backends = asked.each()
    sizes = sorted({checks.whole("population", size, 1) for size in populations or _POPULATIONS})
    share = checks.positive("budget", budget) / len(backends)
    plan = _Plan(
        checks.whole("iterations", iterations, 1),
        checks.whole("evaluations", evaluations, 1),
        checks.positive("time_limit", time_limit),
        checks.whole("runs", runs, 1),
        checks.whole("seed", seed, 0, MAX_SEED // 2),
        thread_count(threads),
    )
    with ExitStack() as stack:
        path = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        folder = Folder(
            path, "scaling study", ("backend", "population", "seconds", "profile", "quality")
        )
        settings = asdict(plan) | {"instance": problem.name, "devices": asked.devices}
        stack.enter_context(folder.claimed(settings, {}, [problem]))
        bar = stack.enter_context(
            progress_bar(total=len(backends) * len(sizes), unit="size", disable=not progress)
        )
        notes = [
            note
            for hardware in backends
            for note in _sweep(problem, hardware, sizes, share, plan, folder, bar)
        ]
        rows = sorted(folder.rows(), key=lambda row: (row["backend"], row["population"]))
    if not rows:
        raise InputError(notes[0])
    return _report(problem, plan, rows, notes)


def _sweep(
    problem: Instance,
    hardware: Hardware,
    sizes: list[int],
    share: float,
    plan: _Plan,
    folder: Folder,
    bar: Any,
) -> list[str]:
    """Measure the missing populations; return a note if some had to be left out."""
    backend = hardware.backend
    done = {row["population"]: row for row in folder.rows() if row["backend"] == backend}
    spent, last = 0.0, None
    for size in sizes:
        if size not in done:
            if last and spent + _expected_seconds(last, size, plan) > share:
                return [
                    f"On {backend}, {size:,} glowworms and more did not fit the budget; "
                    "a larger one adds them."
                ]
            try:
                Method.parse("dgso", None, size).check_fits(problem.jobs)
            except InputError as error:
                return [f"On {backend} the sweep stopped: {error}."]
            folder.append(done.setdefault(size, _measure(problem, hardware, size, plan)))
        last = done[size]
        spent += last["seconds"]
        bar.update()
    return []


def _expected_seconds(last: Record, size: int, plan: _Plan) -> float:
    growth, parts = size / last["population"], last["profile"]["seconds"]
    iteration = sum(
        seconds * growth ** (2 if part == "distances" else 1) for part, seconds in parts.items()
    )
    count = max(plan.iterations, plan.evaluations / (last["profile"]["evaluations"] * growth))
    return float(plan.runs * max(plan.seconds, count * iteration) + 2 * iteration)


def _measure(problem: Instance, hardware: Hardware, size: int, plan: _Plan) -> Record:
    start = compilation.clock()
    profile = profile_dgso(problem_of(problem), hardware, plan.threads, size, _PROFILE_SECONDS)
    limits = {
        "iteration": plan.iterations,
        "evaluations": plan.evaluations,
        "seconds": plan.seconds,
    }
    reached: list[list[float]] = []

    # One run serves all three budgets: it goes on until it has passed each of them.
    def passed_all(progress: Progress) -> bool:
        return all(getattr(progress, name) >= limit for name, limit in limits.items())

    for seed in range(plan.seed, plan.seed + plan.runs):
        options: dict[str, Any] = {"seed": seed, "threads": plan.threads} | asdict(hardware)
        result = solve(
            problem,
            algorithm="dgso",
            population=size,
            iterations=2**62,
            callback=passed_all,
            **options,
        )
        history = (result if result.stopped_by == "callback" else unbroken(result)).history
        within = [history["best"][history[name] <= limit] for name, limit in limits.items()]
        reached.append([float(best[-1]) if len(best) else math.nan for best in within])
    return {
        "version": VERSION,
        "backend": hardware.backend,
        "population": size,
        "cpu": processor(),
        "seconds": compilation.clock() - start,
        "profile": asdict(profile),
        "quality": [
            None if math.isnan(mean) else mean for mean in np.mean(reached, axis=0).tolist()
        ],
    }


def crossover(table: "pd.DataFrame") -> float | None:
    """The population from which distances outlast makespans, interpolated on log scales."""
    lead = np.log(table["distances ms"].to_numpy() / table["makespans ms"].to_numpy())
    behind = np.flatnonzero(lead < 0)
    if not len(behind) or behind[-1] == len(lead) - 1:
        return None
    around = slice(behind[-1], behind[-1] + 2)
    return float(np.exp(np.interp(0, lead[around], np.log(table["population"].to_numpy()[around]))))


def _report(problem: Instance, plan: _Plan, rows: list[Record], notes: list[str]) -> Report:
    import pandas as pd

    from gpu_dgso.plots.scaling import SCALING_SIZE, draw_scaling

    table = pd.DataFrame(map(_table_row, rows)).astype(dict.fromkeys(_QUALITY, float))
    crossovers = {}
    for backend, own in table.groupby("backend"):
        if (size := crossover(own)) is not None:
            crossovers[str(backend)] = size
            notes.append(
                f"On {backend}, the O(P²n) distances overtake the O(Pnm) makespans at P ≈ "
                f"{size:,.0f}."
            )
        else:
            ahead = (
                "longer" if own["distances ms"].iloc[-1] > own["makespans ms"].iloc[-1] else "less"
            )
            notes.append(
                f"On {backend}, the distances take {ahead} than the makespans up to the largest P."
            )
    budgets = (
        f"{plan.iterations} iterations",
        f"{plan.evaluations:,} evaluations",
        f"{plan.seconds:g} s",
    )
    hardware = sorted(
        {f"{row['cpu']}; {row['backend']}: {row['profile']['device']}" for row in rows}
    )
    notes.append(
        f"Quality is the mean best makespan of {plan.runs} runs after {', '.join(budgets)}; "
        "it is blank where the first population alone costs more."
    )
    notes.append(f"Hardware: {' / '.join(hardware)}.")
    title = f"dgso on {problem.name} ({problem.jobs} × {problem.machines})"
    labels = dict(zip(_QUALITY, budgets, strict=True))
    picture = Picture(
        SCALING_SIZE, lambda figure: draw_scaling(figure, table, title, labels, crossovers)
    )
    return Report({"scaling": table}, notes, {"scaling": picture})


def _table_row(row: Record) -> Record:
    profile = row["profile"]
    # Rows without this come from releases in which no parts overlapped.
    elapsed = profile.get("elapsed", sum(profile["seconds"].values()))
    return {
        "backend": row["backend"],
        "population": row["population"],
        **{f"{part} ms": 1000 * seconds for part, seconds in profile["seconds"].items()},
        "evaluations/s": profile["evaluations"] / elapsed,
        "host MiB": profile["host_bytes"] / 2**20,
        "device MiB": profile["device_bytes"] / 2**20,
        **dict(zip(_QUALITY, row["quality"], strict=True)),
    }
