"""An order's timetable as rows for people, in the instance's names and unit."""

import numpy as np

from gpu_dgso.model.instance import Instance, origin_of
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.schedule import Schedule, schedule_of
from gpu_dgso.problem.shop import BLOCKING
from gpu_dgso.support.arrays import Array


def operations(instance: Instance, problem: Problem, order: list[int]) -> dict[str, Array]:
    """Columns with a row per operation. A set-up is done as late as it can be."""
    jobs, moments = np.array(order), origin_of(instance).time_axis.moments
    table = schedule_of(problem.shop, jobs)
    positions, machines = table.visited.nonzero()
    times = {"start": table.starts, "end": table.ends}
    if instance.setups is not None or instance.changeovers is not None:
        times["setup_start"] = table.starts - table.setups
    if instance.flow == BLOCKING:
        times["leaves"] = table.leaves
    columns = {"job": np.array(instance.job_names, object)[jobs[positions]]}
    columns["machine"] = np.array(instance.machine_names, object)[machines]
    for name, own in times.items():
        columns[name] = moments(problem.time_scale.values(own[table.visited]))
    if instance.due_dates is not None:
        columns["due"] = moments(instance.due_dates[jobs[positions]])
        columns["late"] = lateness(instance, problem, table, jobs)[positions]
    return columns


def lateness(instance: Instance, problem: Problem, table: Schedule, jobs: Array) -> Array:
    """By how much the job at each position ends after its due date, if it does."""
    assert instance.due_dates is not None
    ends = problem.time_scale.values(table.finishes)
    late: Array = np.maximum(0, ends - instance.due_dates[jobs])
    return late.round(9)
