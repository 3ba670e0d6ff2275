"""From an earlier result to what a new plan keeps of it, and to what has changed."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, origin_of
from gpu_dgso.model.loading import load_result
from gpu_dgso.model.orders import one_order, order_from_names
from gpu_dgso.model.past import Kept, Past
from gpu_dgso.model.plans import Arrangement, arrangement_of
from gpu_dgso.model.result import Result, plan_of
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import NO_WAIT
from gpu_dgso.problem.time_axis import moment_of
from gpu_dgso.support import checks


def replanning(instance: Instance, previous: Any, now: Any) -> tuple[Result | None, Past | None]:
    """Check both arguments, and return the earlier result with its part that is past."""
    if previous is None and now is None:
        return None, None
    if previous is None or now is None:
        raise InputError("re-planning needs both previous and now: the earlier plan, and the time")
    if isinstance(previous, str | os.PathLike):
        previous = load_result(previous)
    if not isinstance(previous, Result):
        raise InputError(f"previous must be a Result or the path of one, not {previous!r}")
    if not set(previous.instance.job_names) & set(instance.job_names):
        raise InputError("the previous plan has none of these jobs; they are matched by name")
    return previous, _past(instance, previous, _time(instance, previous.instance, now))


def warm_start(instance: Instance, problem: Problem, initial: Any) -> Arrangement:
    """From an order, or from a result for the same jobs or its path."""
    if isinstance(initial, str | os.PathLike):
        initial = load_result(initial)
    if isinstance(initial, Result):
        # By name, so that a result still serves after the table's rows were sorted or times edited.
        try:
            order_from_names(instance, initial.job_order)
        except InputError as error:
            raise InputError(f"the saved result is for other jobs: {error}") from None
        return carried_over(initial, instance, problem)
    return Arrangement(one_order(initial, instance.jobs, "the initial order"))


def carried_over(earlier: Result, instance: Instance, problem: Problem) -> Arrangement:
    """An earlier order with any new jobs at its end, and its sequences if they still fit."""
    places = {name: job for job, name in enumerate(instance.job_names)}
    order = [
        places[name] for name in dict.fromkeys([*earlier.job_order, *places]) if name in places
    ]
    names, machines = earlier.instance.job_names, earlier.instance.machine_names
    given = dict(zip(machines, plan_of(earlier).sequences, strict=True))
    own = ([names[job] for job in given.get(machine, [])] for machine in instance.machine_names)
    with suppress(InputError):
        sequences = [[places[name] for name in jobs if name in places] for jobs in own]
        return arrangement_of(problem, order, sequences)
    return Arrangement(np.array(order, np.uint16))


def changes_between(earlier: Result, later: Result) -> dict[str, list[str]]:
    """See `Result.changes`. A new job that is late counts as added, and as late too."""
    old, new = (
        dict(zip(own.job_order, (plan_of(own).lateness > 0).tolist(), strict=True))
        for own in (earlier, later)
    )
    return {
        "added": [name for name in new if name not in old],
        "dropped": [name for name in old if name not in new],
        "late": [name for name, is_late in new.items() if is_late and not old.get(name)],
        "punctual": [name for name, is_late in new.items() if old.get(name) and not is_late],
    }


def _time(instance: Instance, earlier: Instance, now: Any) -> float:
    own, old = origin_of(instance).time_axis, origin_of(earlier).time_axis
    for name, mine, theirs in ("unit", own.unit, old.unit), ("start", own.start, old.start):
        if mine and theirs and mine != theirs:
            raise InputError(
                f"the previous plan has the {name} {theirs}, and this shop {mine}; "
                f"give the same --{name}, and the present time as --now"
            )
    with suppress(ValueError):
        now = float(now) if isinstance(now, str) else now
    if not (isinstance(now, str) or hasattr(now, "isoformat") or isinstance(now, np.datetime64)):
        time = checks.number("now", now, 0)
    elif (moment := moment_of("now", now)) and (axis := own if own.start else old).start:
        if (time := axis.elapsed(moment)) < 0:
            raise InputError(f"now is {moment}, which is before the plan's start, {axis.start}")
    else:
        raise InputError("now can be a date only if the shop has a start; else give a number")
    return int(time) if float(time).is_integer() else time


def _past(instance: Instance, earlier: Result, now: float) -> Past:
    plan, old = plan_of(earlier), earlier.instance
    jobs = {name: job for job, name in enumerate(instance.job_names)}
    table, positions = plan.table, plan.order.argsort()
    starts = table.first_starts[:, None] if instance.flow == NO_WAIT else table.starts
    is_kept, operations = table.visited & (starts < now), []
    families: list[str | None] = [None] * instance.machines
    for k, sequence in enumerate(plan.sequences):
        for rank, job in enumerate(job for job in sequence if is_kept[positions[job], k]):
            name, machine, at = old.job_names[job], old.machine_names[k], positions[job]
            if machine not in instance.machine_names and name in jobs:
                raise InputError(
                    f"{name!r} has started on {machine!r}, which this shop lacks; "
                    "keep that machine, and close it with --closed"
                )
            if machine in instance.machine_names:
                own = instance.machine_names.index(machine)
                families[own] = old.families[job] if old.families and name not in jobs else None
            if name in jobs:
                times = (
                    each.item(at, k) for each in (table.setup_starts, table.starts, table.ends)
                )
                operations.append(
                    Kept(jobs[name], own, rank if instance.stages else int(at), *times)
                )
    return Past(now, operations, families)
