"""Times without labels: a matrix, machine-time pairs, or one long list."""

from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Hints, Reading
from gpu_dgso.reading.cells.amounts import to_times
from gpu_dgso.reading.cells.numerals import as_whole
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.problems import JOB_SHOP, is_route
from gpu_dgso.support.limits import check_size


def read_bare(table: Table, hints: Hints, rows: str | None = None, sure: bool = True) -> Reading:
    """The user decides what a row holds, or else `rows` or the stated size."""
    shape = len(table.rows), len(table.columns)
    check_size(max(shape), min(shape))
    rows, sure = hints.rows or rows or hints.rows_by_size(*shape), sure or bool(hints.rows)
    times, hints = to_times(table, hints)
    reading = Reading(times.T if rows == "machines" else times, hints, rest=table.rest)
    return reading.oriented(rows or "jobs", sure and bool(rows))


def read_pairs(table: Table, hints: Hints) -> Reading:
    """Each row is a job, with a machine's number before each time."""
    route = [as_whole(cell) or 0 for cell in table.rows[0][::2]]
    for index, row in enumerate(table.rows):
        if not is_route(row[::2]):
            raise InputError(f"{table.place(index, 0)}: the row pairs no machines with times")
        if list(map(as_whole, row[::2])) != route:
            raise InputError(f"{table.place(index, 0)} starts another route: {JOB_SHOP}")
    if hints.rows == "machines":
        raise InputError("each row of machine-time pairs is a job, so --rows machines is wrong")
    reading = read_bare(table.part(None, table.columns[1::2]), hints, "jobs")
    reading.notes[0] += ", as machine-time pairs"
    if route != sorted(route):
        reading.machine_names = [f"M{machine + 1 - min(route)}" for machine in route]
    return reading


def cut_into_rows(times: list[Any], hints: Hints) -> list[list[Any]]:
    """One list of the stated size, cut into rows."""
    jobs, machines = hints.size.get("jobs", 0), hints.size.get("machines", 0)
    if len(times) != jobs * machines:
        raise InputError(f"the {len(times)} times come in one list, and no stated size fits them")
    if not hints.rows:
        doubt = "nothing shows whether the times run job by job or machine by machine"
        raise InputError(f"{doubt}; give --rows jobs or --rows machines")
    width = machines if hints.rows == "jobs" else jobs
    return [times[start : start + width] for start in range(0, len(times), width)]
