"""Long tables: one row per operation, with a job, a machine and a time."""

from collections import Counter

from gpu_dgso.errors import InputError
from gpu_dgso.reading.columns import check_machine_numbers
from gpu_dgso.reading.numerals import as_whole, is_number, to_times
from gpu_dgso.reading.parts import Cell, Hints, Reading, quoted
from gpu_dgso.reading.sized import JOB_SHOP
from gpu_dgso.reading.table import Table
from gpu_dgso.reading.vocabulary import Fact, Role, fact_of, role_of
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_size


def is_long(table: Table) -> bool:
    """Whether the header names a job column and a machine column whose entries repeat."""
    roles = [role_of(label) for label in table.header or []]
    machine = _first(roles, Role.MACHINE, Role.STEP)
    if (
        machine is None
        or Role.JOB not in roles
        or Role.ONE_MACHINE in roles
        or Role.ONE_JOB in roles
    ):
        return False
    repeats = [
        len(set(table.column(index))) < len(table.rows)
        for index in range(len(roles))
        if roles[index] == Role.JOB
    ]
    return Role.TIME in roles or any(repeats)


def read_long(table: Table, hints: Hints) -> Reading:
    """Jobs keep the order of their first rows, and every job must take the same route."""
    job_at, machine_at, time_at, step_at = _columns(table, hints)
    routes: dict[str, dict[str, int]] = {}
    others = [
        i for i in range(len(table.rows[0])) if i not in (job_at, machine_at, time_at, step_at)
    ]
    ignored = list(map(table.title, others))
    for index, row in enumerate(table.rows):
        job, machine = str(row[job_at]), str(row[machine_at])
        if Role.TOTAL in (role_of(job), role_of(machine)) and hints.totals is not False:
            ignored += ["total rows"] * ("total rows" not in ignored)
            continue
        if not job or not machine:
            raise InputError(
                f"{table.place(index, machine_at if job else job_at)}: "
                f"the {'machine' if job else 'job'} is missing"
            )
        if routes.setdefault(job, {}).setdefault(machine, index) != index:
            raise InputError(
                f"{table.place(index, machine_at)}: "
                f"job {quoted(job)} has a second time on {quoted(machine)}"
            )
    everywhere = list({machine: None for route in routes.values() for machine in route})
    check_size(len(routes), len(everywhere))
    for job, route in routes.items():
        if missing := [machine for machine in everywhere if machine not in route]:
            raise InputError(
                f"job {quoted(job)} has no row for {quoted(missing[0])}; "
                "add one with time 0 if it skips that machine"
            )
    machines = (
        _named_route(hints, everywhere) if hints.machines else _common_route(table, routes, step_at)
    )
    ignored += [machine for machine in everywhere if machine not in machines]
    places = [[route[machine] for machine in machines] for route in routes.values()]

    def numbers(at: int, blank: Cell) -> Array:
        return to_times(
            [
                [blank if table.rows[index][at] == "" else table.rows[index][at] for index in row]
                for row in places
            ],
            lambda row, column: table.place(places[row][column], at),
            hints.decimal,
            table.separator,
        )

    facts, spare = {}, {}
    for at in sorted(set(others) - table.unwanted(hints.ignore)):
        cells = [{table.rows[index][at] for index in row} - {""} for row in places]
        if fact_of(table.label(at)) == Fact.SETUP and "setups" not in facts:
            facts["setups"] = numbers(at, 0)
            ignored.remove(table.title(at))
        elif max(map(len, cells)) == 1:
            spare[table.title(at)] = [own.pop() if own else "" for own in cells]
    notes, times = ("one operation per row", *table.notes), numbers(time_at, "")
    return Reading(times, notes, list(routes), machines, tuple(ignored), spare, facts=facts)


def _first(roles: list[Role], *wanted: Role) -> int | None:
    return next((roles.index(role) for role in wanted if role in roles), None)


def _columns(table: Table, hints: Hints) -> tuple[int, int, int, int | None]:
    unwanted = table.unwanted(hints.ignore)
    usable = [index for index in range(len(table.rows[0])) if index not in unwanted]
    roles = [
        role_of(table.label(i)) if i in usable else Role.OTHER for i in range(len(table.rows[0]))
    ]
    # A row number is an id too, but a job's repeats.
    ids = [index for index in usable if roles[index] == Role.JOB]
    machine = _first(roles, Role.MACHINE, Role.STEP)
    if not ids or machine is None:
        if len(usable) != 3:
            raise InputError(
                "a long table needs the columns job, machine and time; "
                "leave others out with --ignore"
            )
        return usable[0], usable[1], usable[2], None
    wanted = len(table.rows) / len(set(table.column(machine)))
    job = min(ids, key=lambda index: abs(len(set(table.column(index))) - wanted))
    candidates = [
        index
        for index in usable
        if roles[index] == Role.TIME
        or (
            roles[index] in (Role.UNKNOWN, Role.STATISTIC)
            and Role.TIME not in roles
            and is_number(table.rows[0][index])
        )
    ]
    if len(candidates) != 1:
        found = " and ".join(map(table.title, candidates)) or "none"
        raise InputError(
            f"a table with one row per operation needs one column of times, and has {found}; "
            "--ignore leaves one out"
        )
    step = _first(roles, Role.STEP)
    counted = (
        step is not None
        and step != machine
        and all(as_whole(cell) is not None for cell in table.column(step))
    )
    return job, machine, candidates[0], step if counted else None


def _named_route(hints: Hints, known: list[str]) -> list[str]:
    for name, uses in Counter(hints.machines).items():
        if name not in known or uses > 1:
            raise InputError(
                f"--machines must list some of {', '.join(known[:30])}, each once; not {name!r}"
            )
    return list(hints.machines)


def _common_route(
    table: Table, routes: dict[str, dict[str, int]], step_at: int | None
) -> list[str]:
    def visits(route: dict[str, int]) -> list[str]:
        if step_at is None:
            return list(route)
        return sorted(route, key=lambda machine: as_whole(table.rows[route[machine]][step_at]) or 0)

    (first_job, first), *others = ((job, visits(route)) for job, route in routes.items())
    advice = "give the machines' order with --machines"
    for job, route in others:
        if route != first:
            shuffled = f". If the rows are merely shuffled, {advice}" * (step_at is None)
            raise InputError(
                f"jobs {quoted(first_job)} and {quoted(job)} visit the machines in different "
                f"orders: {JOB_SHOP}{shuffled}"
            )
    if step_at is None:
        check_machine_numbers(first)
    return first
