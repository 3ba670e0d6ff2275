"""Times without labels: a matrix, machine-time pairs, or one long list."""

from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Reading, ReadOptions
from gpu_dgso.reading.cells.amounts import to_times
from gpu_dgso.reading.cells.numerals import as_whole
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.problems import JOB_SHOP, is_route
from gpu_dgso.support.limits import check_size


def read_bare(
    table: Table, options: ReadOptions, rows: str | None = None, sure: bool = True
) -> Reading:
    """The user decides what a row holds, or else `rows` or the stated size."""
    shape = len(table.rows), len(table.columns)
    check_size(max(shape), min(shape))
    rows, sure = options.rows or rows or options.rows_by_size(*shape), sure or bool(options.rows)
    times, options = to_times(table, options)
    reading = Reading(times.T if rows == "machines" else times, options, unparsed=table.unparsed)
    return reading.oriented(rows or "jobs", sure and bool(rows))


def read_pairs(table: Table, options: ReadOptions) -> Reading:
    """Each row is a job, with a machine's number before each time."""
    route = [as_whole(cell) or 0 for cell in table.rows[0][::2]]
    for index, row in enumerate(table.rows):
        if not is_route(row[::2]):
            raise InputError(
                f"{table.place(index, 0)}: the row does not hold pairs of a machine and a time"
            )
        if list(map(as_whole, row[::2])) != route:
            raise InputError(
                f"{table.place(index, 0)} visits the machines in another order: {JOB_SHOP}"
            )
    if options.rows == "machines":
        raise InputError("each row of machine-time pairs is a job, so --rows machines is wrong")
    reading = read_bare(table.part(None, table.columns[1::2]), options, "jobs")
    reading.notes[0] += ", as machine-time pairs"
    if route != sorted(route):
        reading.machine_names = [f"M{machine + 1 - min(route)}" for machine in route]
    return reading


def cut_into_rows(times: list[Any], options: ReadOptions) -> list[list[Any]]:
    """One list of the stated size, cut into rows."""
    jobs, machines = options.size.get("jobs", 0), options.size.get("machines", 0)
    if len(times) != jobs * machines:
        raise InputError(f"the {len(times)} times come in one list, and no stated size fits them")
    if not options.rows:
        doubt = "nothing shows whether the times run job by job or machine by machine"
        raise InputError(f"{doubt}; give --rows jobs or --rows machines")
    width = machines if options.rows == "jobs" else jobs
    return [times[start : start + width] for start in range(0, len(times), width)]
