"""`solve`: from checked arguments, through a backend and an algorithm, to a result."""

import os
import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.errors import BackendError, InputError
from gpu_dgso.model.instance import Instance, origin_of, problem_of, stored_problem_of
from gpu_dgso.model.loading import as_instance
from gpu_dgso.model.past import Past
from gpu_dgso.model.plans import Arrangement, published_form
from gpu_dgso.model.result import Result
from gpu_dgso.native.threads import thread_count
from gpu_dgso.problem.problem import Problem
from gpu_dgso.solving.certifying import certificate_of, save_certificate
from gpu_dgso.solving.checkpoint import Checkpoint, InterimPath, read_checkpoint
from gpu_dgso.solving.driver import Driver, Observers
from gpu_dgso.solving.monitor import Callback, display_for
from gpu_dgso.solving.parts import Parts
from gpu_dgso.solving.placement import Placement
from gpu_dgso.solving.proof_meter import ProofMeter
from gpu_dgso.solving.replanning import carried_over, changes_between, replanning, warm_start
from gpu_dgso.solving.search import Search
from gpu_dgso.solving.settings import MAX_SEED, Method, StoppingCriteria
from gpu_dgso.support import checks, compilation
from gpu_dgso.support.environment import library_versions
from gpu_dgso.support.files import check_writable, same_file
from gpu_dgso.writing.outputs import check_output


def solve(
    instance: Any,
    *,
    objective: str = "makespan",
    algorithm: str | Callable[[Search], Iterator[Any]] | Parts = "hybrid",
    seed: int | None = None,
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    backend: str = "auto",
    devices: str | int | Iterable[int] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    params: Mapping[str, Any] | None = None,
    initial: Any = None,
    previous: Result | str | os.PathLike[str] | None = None,
    now: Any = None,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for the job order with the smallest makespan, flow time or tardiness.

    It returns a `Result`. The run ends at the first limit that it meets. If you give no limit, or
    only `target`, it lasts jobs × machines milliseconds, but at least 1 s and at most 60 s. "dgso",
    "gso", "ga" and your own algorithms run 50 iterations instead, and "exact" runs until it has a
    proof. An interrupt, or the failure of the last GPU, still returns the best order so far.

    Parameters
    ----------
    instance
        An `Instance`, or anything that `load` or `Instance` takes.
    objective
        What to minimise. "makespan" is the end of the last job. "flowtime" is the weighted sum of
        the times from each job's release to its end. "tardiness" is the weighted sum of the times
        by which jobs miss their due dates.
    algorithm
        "hybrid" gives the best schedule in the time, "exact" proves the optimum, and "dgso" is the
        paper's algorithm. The others are "ig", "beam", "neh", "gso" and "ga". Your own may be what
        `dgso` returns, a generator function that takes a `Search`, or the name of either as
        "module:name" or "file.py:name".
    seed
        The seed of all random choices. Without one, a seed is drawn and reported in the result.
        With the same seed, population and limit on iterations or evaluations, a run gives the same
        order on either backend and on any number of threads or GPUs.
    population
        How many glowworms search, or how many orders "ga" and "ig" keep. The default suits the
        algorithm, the hardware and the limits.
    iterations
        Stop after this many iterations.
    evaluations
        Stop after evaluating this many orders. Each position that NEH or insertion search tries for
        a job counts as one. "hybrid", "exact" and "beam" refuse this limit.
    time_limit
        Stop after this many seconds.
    target
        Stop as soon as the objective is at or below this value. "exact" also stops once it has
        proved that no order reaches it.
    backend
        "cpu", "cuda" for a GPU, or "auto" to use a GPU if one works.
    devices
        The GPUs to spread the run over: "all", or their numbers, counted from 0. The default is the
        current GPU. If one fails, the run goes on with the others.
    threads
        How many CPU threads to use. The default is one for each core that the process may use.
    scheduler
        A Dask scheduler's address, or a Dask client. All its workers then take part in this one run
        of "hybrid" or "exact", and `backend`, `devices`, `threads` and `population` apply to each
        worker. Such a run cannot be repeated exactly.
    params
        The algorithm's own parameters, by name. docs/reference/algorithms.md explains them.

            hybrid, exact: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, beam,
                insertion, lean, move, p_c, removed, temperature, partial_search, memory_mb
            dgso: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, p_c, c, swaps
            gso: rho, gamma, beta, l0, r_s, n_t, roulette, range_cap, step
            ga: p_c, p_m, tournament, elite, neh_start
            ig: removed, temperature, partial_search
            beam: guide, memory_mb

    initial
        An order to start from: 0-based job indices, a `Result`, or the path of a saved one. The
        result is never worse. A resumed run takes it too, if it is better than that run's best.
    previous
        An earlier result to re-plan, or its path. Jobs and machines are matched by name.
    now
        The present time when re-planning, as a number or as a date and time. Operations that
        started earlier stay as they are, and nothing else starts before it.
    callback
        A function that gets a `Progress` after each iteration, and once a second during a long one.
        It stops the run by returning True.
    progress
        Whether to show a progress bar. "exact" adds its speed, the share done and the time left,
        and prints them as lines if there is no terminal or notebook.
    checkpoint
        A file to which the run is saved every five seconds and at its end. If the file exists, the
        run resumes from it.
    certificate
        A JSON file for the proof of the lower bound, which `verify` checks. It is written however
        the run ends. Only "exact" and "hybrid" write one, for the makespan without constraints.

    Raises
    ------
    InputError
        If an argument cannot be used.
    BackendError
        If the backend "cuda" was asked for and cannot run, or a cluster cannot be used.
    """
    started = compilation.clock()
    shop, threads = as_instance(instance), None if threads is None else thread_count(threads)
    earlier, past = replanning(shop, previous, now)
    problem, method = problem_of(shop, objective, past), Method.parse(algorithm, params, population)
    method.check_fits(shop.jobs)
    method.check_supports(problem)
    kind, times = method.kind, problem.shop.times
    stops = StoppingCriteria.parse(iterations, time_limit, target, evaluations)
    method.check_stops(stops := stops.with_defaults(kind, times.size))
    seed = None if seed is None else checks.whole("seed", seed, 0, MAX_SEED)
    start = carried_over(earlier, shop, problem) if earlier else None
    start = start if initial is None else warm_start(shop, problem, initial)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")

    path = None if checkpoint is None else _checkpoint_path(checkpoint, method)
    if certificate is not None:
        _check_certificate(checks.file("certificate", certificate), path, shop, problem, method)
    hardware = Hardware.parse(backend, devices)

    identity = _identity(problem, method, seed)
    if saved := _saved_run(path, shop, identity):
        identity |= {name: value for name, value in saved.identity.items() if value is not None}
    identity, size = {"seed": secrets.randbelow(2**32)} | identity, identity.get("population")
    place = Placement(
        shop, problem, method, stops, hardware, threads, start, certificate is not None
    )
    with place.here(size) if scheduler is None else place.on_cluster(scheduler) as search:
        context = search.context
        # On a cluster, each worker's hardware decides a population that was not given.
        identity["population"] = context.population if scheduler is None else method.population
        bar = display_for(stops, problem.objective.name, kind.proves) if progress else None
        meter = ProofMeter(context) if progress and kind.proves else None
        observers = Observers(callback, bar, path, meter, isinstance(checkpoint, InterimPath))
        driver = Driver(search, stops, identity, observers, started)
        if saved is not None:
            driver.resume(saved)
        stopped_by = driver.drive()

    if scheduler is not None and not driver.means.threads:
        if driver.failure:
            raise BackendError(driver.failure)
        if stopped_by == "time_limit" and not saved:
            warnings.warn("no Dask worker answered in time", RuntimeWarning, 2)
    ran = stopped_by == "done" or (driver.iteration and stopped_by != "interrupt")
    if method.is_generator and ran and not context.evaluations and not driver.failure:
        raise InputError(
            f"{method.name} evaluated no order, so it has no result; call search.price"
        )
    if driver.failure:
        message = f"stopped early, with the best schedule so far: {driver.failure}"
        warnings.warn(message, RuntimeWarning, 2)
    if certificate is not None:
        found = driver.lower_bound, context.proved_bound, driver.best.order
        save_certificate(certificate_of(problem, *found), Path(certificate))
    result = _result(shop, problem, method, driver, stopped_by, past)
    return replace(result, changes=changes_between(earlier, result)) if earlier else result


def _identity(problem: Problem, method: Method, seed: int | None) -> dict[str, Any]:
    """What a checkpoint must agree with. A seed or population that was not given can be any."""
    chosen = {"seed": seed, "population": method.population}
    return {
        "objective": problem.objective.name,
        "times": problem.fingerprint(),
        "algorithm": method.name,
        "params": method.params,
    } | {name: value for name, value in chosen.items() if value is not None}


def _checkpoint_path(checkpoint: Any, method: Method) -> Path:
    if method.is_generator:
        raise InputError(
            f"{method.name} is a generator function, whose state cannot be saved; "
            "leave the checkpoint out"
        )
    path = checks.file("checkpoint", checkpoint)
    if not isinstance(checkpoint, InterimPath):
        check_writable(path)
    return path


def _check_certificate(
    path: Path, checkpoint: Path | None, shop: Instance, problem: Problem, method: Method
) -> None:
    if not issubclass(method.kind, Hybrid):
        raise InputError(f"{method.name} gives no certificate; take exact or hybrid")
    if not problem.traits.is_plain or problem.shop.clock:
        raise InputError("there are certificates only for the makespan without constraints")
    if checkpoint and same_file(path, checkpoint):
        raise InputError(f"{path} is given for both the checkpoint and the certificate")
    check_output(path, (), origin_of(shop).source)


def _saved_run(path: Path | None, shop: Instance, identity: dict[str, Any]) -> Checkpoint | None:
    if path is None or not path.exists():
        return None
    saved, objective = read_checkpoint(path), identity["objective"]
    stored = saved.identity["times"]
    if stored != identity["times"] and stored == stored_problem_of(shop, objective).fingerprint():
        saved = saved.for_problem(problem_of(shop, objective))
    saved.check_identity(path, identity)
    return saved


def _result(
    instance: Instance,
    problem: Problem,
    method: Method,
    driver: Driver,
    stopped_by: str,
    past: Past | None,
) -> Result:
    ticks, context = problem.objective_scale, driver.context
    return Result(
        instance=instance,
        **published_form(problem, Arrangement(driver.best.order, driver.best.ranks)),
        _past=past,
        objective=problem.objective.name,
        value=ticks.value(driver.best.cost),
        makespan=driver.makespan,
        lower_bound=ticks.value(driver.lower_bound),
        optimal=driver.best.cost <= driver.lower_bound,
        algorithm=method.name,
        **driver.means._asdict(),
        seed=driver.identity["seed"],
        params=method.params,
        limits=driver.stops.record(),
        iterations=driver.iteration,
        evaluations=context.evaluations,
        seconds=driver.seconds,
        stopped_by=stopped_by,
        failure=driver.failure,
        history=driver.history.table(),
        versions=library_versions(),
    )
