"""A plan as tables for people, in the instance's names and unit."""

from collections.abc import Iterator

import numpy as np

from gpu_dgso.model.instance import origin_of
from gpu_dgso.model.plans import Plan
from gpu_dgso.problem.shop import BLOCKING
from gpu_dgso.support.arrays import Array
from gpu_dgso.writing.workbooks import Columns


def operations(plan: Plan) -> Columns:
    """The timetable, with a row per operation."""
    return _operations(plan, *plan.table.visited.nonzero())


def sheets_of(plan: Plan) -> Iterator[tuple[str, Columns]]:
    """The timetable, the orders, the late ones, and a dispatch list for each machine."""
    yield "Schedule", operations(plan)
    yield "Orders", (orders := _orders(plan))
    if plan.instance.due_dates is not None:
        latest = np.argsort(-plan.lateness, kind="stable")[: np.count_nonzero(plan.lateness)]
        yield "Late", {name: cells[latest] for name, cells in orders.items()}
    positions = plan.order.argsort()
    for machine, jobs in enumerate(plan.sequences):
        own = _operations(plan, positions[jobs], np.full(len(jobs), machine))
        own = {name: cells for name, cells in own.items() if name not in ("machine", "stage")}
        yield plan.instance.machine_names[machine], own | own_columns(plan, positions[jobs], own)


def own_columns(plan: Plan, positions: Array, beside: Columns) -> Columns:
    """The file's own facts about some jobs, under headers that another table does not have."""
    instance, found = plan.instance, {}
    columns = dict(origin_of(instance).columns)
    if instance.families and list(instance.families) not in columns.values():
        columns.setdefault("family", list(instance.families))
    for name, cells in columns.items():
        header = f"{name} (given)" if name in beside else name
        found[header] = np.array(cells, object)[plan.order[positions]]
    return found


def due_dates(plan: Plan) -> Array:
    """By position. If all are the end of a day, they are those days, as the file had them."""
    assert plan.instance.due_dates is not None
    dates = origin_of(plan.instance).time_axis.moments(plan.instance.due_dates[plan.order])
    if (
        dates.dtype.kind == "M"
        and ((days := dates.astype("M8[D]")) == dates)[~np.isnat(dates)].all()
    ):
        return np.asarray(days - np.timedelta64(1, "D"))
    return dates


def _operations(plan: Plan, positions: Array, machines: Array) -> Columns:
    instance, table = plan.instance, plan.table
    columns = {"job": np.array(instance.job_names, object)[plan.order[positions]]}
    columns["machine"] = np.array(instance.machine_names, object)[machines]
    times = {"start": table.starts, "end": table.ends}
    if instance.setups is not None or instance.changeovers is not None:
        times["setup_start"] = table.setup_starts
    if instance.flow == BLOCKING:
        times["leaves"] = table.leaves
    for name, own in times.items():
        columns[name] = origin_of(instance).time_axis.moments(own[positions, machines])
    if instance.due_dates is not None:
        columns |= {"due": due_dates(plan)[positions], "late": plan.lateness[positions]}
    if instance.stages:
        columns["stage"] = np.array(instance.stages, object)[machines]
    return columns


def _orders(plan: Plan) -> Columns:
    instance, moments = plan.instance, origin_of(plan.instance).time_axis.moments
    planned = {
        "start": moments(plan.table.first_starts),
        "end": moments(plan.table.ends.max(axis=1)),
    }
    if instance.due_dates is not None:
        planned |= {"due": due_dates(plan), "late": plan.lateness}
    job = {"job": np.array(instance.job_names, object)[plan.order]}
    return job | own_columns(plan, np.arange(instance.jobs), job | planned) | planned
