"""Long tables: one row per operation, with a job, a machine and a time."""

import re
from collections import defaultdict
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from unicodedata import normalize

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Cell, Part, Reading, ReadOptions, quoted
from gpu_dgso.reading.cells.amounts import to_times
from gpu_dgso.reading.cells.numerals import as_whole, counts_up, is_number, is_time, roughly
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import per_of, without_per
from gpu_dgso.reading.roles.columns import TIME_SYMBOLS, own_verdict
from gpu_dgso.reading.roles.problems import FLEXIBLE_JOB_SHOP, JOB_SHOP, UNIT_KEYS, names_a_problem
from gpu_dgso.reading.roles.registry import DELAYS, MACHINE, NAME, OTHER, STEP, TIME
from gpu_dgso.reading.roles.resemblance import check_machine_numbers
from gpu_dgso.reading.roles.verdicts import (
    LEFT_OUT,
    TEMPLATE,
    Verdict,
    constraint_of,
    flag,
    symbol_of,
)
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.reading.words import key_of
from gpu_dgso.support.limits import check_size

_Routes = dict[str, dict[str, int]]
"""By job and machine, the row of an operation."""
_USUAL = *TIME_SYMBOLS, "value", "d", "pij"
_GIVEN = {NAME: Heading.JOB, MACHINE: Heading.MACHINE, TIME: Heading.TIME, STEP: Heading.STEP}


def is_long(table: Table, options: ReadOptions) -> bool:
    """Whether the header names a job column and a machine column whose entries repeat."""
    roles = _headings(table, options)
    if not {Heading.MACHINE, Heading.STEP} & {*roles} or {Heading.ONE_MACHINE, Heading.ONE_JOB} & {
        *roles
    }:
        return False
    ids = [table.column(index) for index, role in enumerate(roles) if role == Heading.JOB]
    return any(Heading.TIME in roles or len(set(column)) < len(column) for column in ids)


def _headings(table: Table, options: ReadOptions) -> list[Heading]:
    """Those of the header, but for the columns that have been given a role."""
    given = table.given_roles(options)
    found = list(map(heading_of, table.header or [""] * len(table.columns)))
    for index, verdict in given.items():
        is_times = verdict.role is MACHINE and all(map(is_time, table.column(index)))
        is_times &= not any(own.role is TIME for own in given.values())
        heading = Heading.TIME if is_times else _GIVEN.get(verdict.role, Heading.OTHER)
        found = [
            Heading.UNKNOWN if own == heading != Heading.OTHER and k not in given else own
            for k, own in enumerate(found)
        ]
        found[index] = heading
    return found


def read_long(table: Table, options: ReadOptions) -> Reading:
    """Jobs keep the order of their first rows, and every job must take the same route."""
    job_at, machine_at, time_at, step_at, stage_at = _columns(table, options)
    routes = _routes(table, job_at, machine_at, time_at, step_at, options)
    stages = _stages(table, machine_at, stage_at)
    by_stage = {job: {stages[k]: row for k, row in own.items()} for job, own in routes.items()}
    route = _route(by_stage, options, step_at is not None)
    machines = [k for stage in route for k in stages if stages[k] == stage]
    if holes := [(job, k) for job, own in by_stage.items() for k in route if k not in own]:
        _check_spellings("job", {job: set(own) for job, own in routes.items()})
        _check_spellings("machine", {k: {j for j in routes if k in routes[j]} for k in machines})
    if holes and options.blanks != "skip":
        hole = f"job {quoted(holes[0][0])} has no row for {quoted(holes[0][1])}"
        raise InputError(f"{hole}; give --blanks skip if it skips that machine")
    places = [[own.get(machine, -1) for machine in machines] for own in routes.values()]
    if unused := sorted({*range(len(table.rows))}.difference(*places)):
        table.part(unused).set_aside("", "the rows of totals or other machines")

    def matrix(at: int) -> Table:
        cells = [[table.rows[index][at] if index >= 0 else "" for index in row] for row in places]
        header, place = [table.label(at)] * len(machines), table.place
        return replace(table, header=header, rows=cells, place=lambda i, k: place(places[i][k], at))

    times, unwanted, units = matrix(time_at), table.unwanted(options.ignore), ""
    given = table.given_roles(options) | dict.fromkeys(unwanted, LEFT_OUT)
    for at in (k for k in table.columns if k not in (job_at, machine_at, time_at, stage_at)):
        own, title = matrix(at), table.label(at) * (at not in unwanted)
        verdict = given.get(at) or _evident_verdict(table, at, title, at == step_at)
        values: list[set[Cell]] = [set(row) - {""} for row in own.rows]
        if key_of(title) in UNIT_KEYS and not any(map(is_number, own.rows[0])):
            units, times.rows = max(map(str, own.rows[0])), _with_units(times, own, title)
        elif (
            max(map(len, values)) == 1
            and (verdict.role if verdict else constraint_of(title)) not in DELAYS
        ):
            own.rows = [[cells.pop() if cells else ""] for cells in values]
            own.part(None, [0]).set_aside(title, table.title(at), "job", verdict)
        elif at != step_at or not all(counts_up(row, (0, 1)) for row in own.rows):
            but = " (but for its order)" * (at == step_at)
            if at not in given:
                _refuse_other_routes(own, table.title(at))
            own.set_aside(title, table.title(at) + but, "operation", verdict)
    if stage_at is not None:  # A job need not be able to use every machine of a stage.
        listed = (zip(*rows, strict=True) for rows in zip(times.rows, places, strict=True))
        times.rows = [[time if row >= 0 else "-" for time, row in own] for own in listed]
    numbers, options = to_times(times, options)
    reading = Reading(
        numbers, options, ["one operation per row"], list(routes), machines, table.unparsed
    )
    for at, role in (job_at, NAME), (machine_at, MACHINE), (time_at, TIME):
        reason = given[at].reason if at in given else f"a long table has a column of {role.name}s"
        reading.parts.append(Part(table.label(at) or f"column {at + 1}", role.name, reason))
    if stage_at is not None:
        reading.constraints["stages"] = [stages[k] for k in machines]
        reading.parts.append(Part(table.label(stage_at), STEP.name, "it groups parallel machines"))
    reading.pers = [table.per(time_at) or per_of(units)] * len(machines)
    reading.warnings = table.warnings
    return reading


def _evident_verdict(table: Table, at: int, title: str, is_step: bool) -> Verdict | None:
    """The role of a further column, if it is named by a usual symbol or has no use in a shop."""
    if role := symbol_of(title):
        return Verdict(role, "it is the usual symbol")
    if (found := own_verdict(table, at)).role is not OTHER or names_a_problem(title):
        return None
    return Verdict.harmless("it gives the route") if is_step else found


def _with_units(times: Table, units: Table, title: str) -> list[list[Cell]]:
    """The cells of the times, each with the unit that stands beside it."""
    if len({per_of(str(cell)) for row in units.rows for cell in row if cell != ""}) > 1:
        raise InputError(f"{title} has some times per piece and some not; make them alike")
    bare = [[without_per(str(cell)).strip() for cell in row] for row in units.rows]
    pairs = (zip(*rows, strict=True) for rows in zip(times.rows, bare, strict=True))
    return [[f"{t} {u}" if is_number(t) and u else t for t, u in row] for row in pairs]


def _stages(table: Table, machine_at: int, stage_at: int | None) -> dict[str, str]:
    """Each machine's. Without a column for that, each is a stage of its own."""
    machines, found = _names(table, machine_at), dict[str, str]()
    labels = machines if stage_at is None else _names(table, stage_at)
    for machine, label in zip(machines, labels, strict=True):
        if found.setdefault(machine, label) != label:
            raise InputError(f"{quoted(machine)} is at two stages: {FLEXIBLE_JOB_SHOP}")
    return found


def _refuse_other_routes(own: Table, title: str) -> None:
    """Where steps stand for the machines, another column may name the real ones."""
    routes = {tuple(row) for row in own.rows}
    names = set(own.rows[0])
    is_named = (
        len(names) == len(own.columns) > 1 and not any(map(is_time, names)) and "" not in names
    )
    if is_named and len(routes) > 1 and all(set(route) == names for route in routes):
        raise InputError(
            f"jobs visit the entries of {title} in different orders: {JOB_SHOP}. "
            f"If they are no machines, give {flag(title, OTHER)}"
        )


def _first(roles: list[Heading], *wanted: Heading) -> int | None:
    return next((roles.index(role) for role in wanted if role in roles), None)


def _columns(table: Table, options: ReadOptions) -> tuple[int, int, int, int | None, int | None]:
    """Those of the job, machine, time and step, and of the stage if some has several machines."""
    unwanted = table.unwanted(options.ignore)
    usable = [index for index in table.columns if index not in unwanted]
    roles = [
        own if k in usable else Heading.OTHER for k, own in enumerate(_headings(table, options))
    ]
    # A row number is an id too, but a job's repeats.
    ids = [index for index in usable if roles[index] == Heading.JOB]
    machine = _first(roles, Heading.MACHINE, Heading.STEP)
    if not ids or machine is None:
        if len(usable) != 3:
            flags = ", ".join(flag("COLUMN", role) for role in ("job", MACHINE, TIME))
            raise InputError(
                f"a long table needs columns for job, machine and time; name them with {flags}"
            )
        counts = (len(set(table.column(k))) for k in usable[:2])
        rows = options.rows or options.rows_by_size(*counts)
        if not rows and options.size:
            raise InputError("give --rows jobs if the job comes first, or else --rows machines")
        return usable[rows == "machines"], usable[rows != "machines"], usable[2], None, None
    wanted = len(table.rows) / len(set(table.column(machine)))
    job = min(ids, key=lambda index: abs(len(set(table.column(index))) - wanted))
    vague = Heading.UNKNOWN, Heading.STATISTIC
    unknown = [k for k in usable if roles[k] in vague and own_verdict(table, k).role is MACHINE]
    unknown += [k for k in usable if roles[k] == Heading.STATISTIC]
    unknown = [k for k in unknown if not symbol_of(table.label(k))] or unknown
    candidates = [index for index in usable if roles[index] == Heading.TIME]
    candidates = candidates or [index for index in unknown if is_time(table.rows[0][index])]
    if len(candidates) != 1:
        found = " and ".join(map(table.title, candidates)) or "none"
        why = (
            f" ({table.title(k)}: {own.reason})"
            for k in usable
            if (own := own_verdict(table, k)).kind
        )
        found += next(why, "") * (not candidates)
        advice = (
            f"name it with {flag(table.title(candidates[0]) if candidates else 'COLUMN', TIME)}"
        )
        raise InputError(
            f"a long table needs one column of times, and has {found}; {advice}. {TEMPLATE}"
        )
    title, is_unknown = table.title(candidates[0]), roles[candidates[0]] == Heading.UNKNOWN
    if is_unknown and not table.unit(candidates[0]) and key_of(title) not in _USUAL:
        table.warnings.append(
            f"{title} is taken for the times, though its name does not say so; "
            f"give {flag(title, TIME)} if it holds them"
        )
    steps = [k for k in usable if roles[k] == Heading.STEP or "stage" in key_of(table.label(k))]
    if machine in steps:
        machine = next(
            (k for k in usable if roles[k] == Heading.MACHINE and k not in steps), machine
        )
    stage = None
    for at in (index for index in steps if index != machine):
        pairs = [(row[job], row[at], row[machine]) for row in table.rows if row[at] != ""]
        if len({pair[:2] for pair in pairs}) < len(set(pairs)):
            stage = at
    counted = (k for k in steps if k != machine and None not in map(as_whole, table.column(k)))
    return job, machine, candidates[0], next(counted, None), stage


def _routes(
    table: Table,
    job_at: int,
    machine_at: int,
    time_at: int,
    step_at: int | None,
    options: ReadOptions,
) -> _Routes:
    routes: _Routes = {}
    jobs, machines = _names(table, job_at), _names(table, machine_at)
    totals = _totals(jobs, machines, table.column(time_at))
    for index, (job, machine) in enumerate(zip(jobs, machines, strict=True)):
        is_total = heading_of(machine) == Heading.TOTAL or (
            job in totals and not options.role_of(job)
        )
        if is_total and options.totals is not False:
            continue
        place = table.place(index, machine_at if job else job_at)
        if not job or not machine:
            raise InputError(f"{place}: the {'machine' if job else 'job'} is missing")
        if routes.setdefault(job, {}).setdefault(machine, index) != index:
            raise InputError(f"{place}: job {quoted(job)} has a second time on {quoted(machine)}")
    steps = [0 if step_at is None else as_whole(row[step_at]) or 0 for row in table.rows]
    return {j: dict(sorted(own.items(), key=lambda op: steps[op[1]])) for j, own in routes.items()}


def _totals(jobs: list[str], machines: list[str], times: list[Cell]) -> set[str]:
    """The jobs that are named like totals, unless another job takes longer somewhere."""
    found = {job for job in set(jobs) if heading_of(job) == Heading.TOTAL}
    rows = list(zip(jobs, machines, map(roughly, times), strict=True)) if found else []
    longest = defaultdict[str, float](float)
    for job, machine, time in rows:
        longest[machine] = max(longest[machine], time * (job not in found))
    return found - {job for job, machine, time in rows if time < longest[machine]}


def _names(table: Table, at: int) -> list[str]:
    """A column's names. One that Unicode encodes in two ways keeps the first."""
    names, first = list(map(str, table.column(at))), dict[str, str]()
    same = {name: first.setdefault(normalize("NFC", name), name) for name in dict.fromkeys(names)}
    return [same[name] for name in names]


def _check_spellings(kind: str, partners: dict[str, set[str]]) -> None:
    """Refuse two names that look like one, unless a job or machine is listed with both."""
    first: dict[tuple[str, ...], str] = {}
    for name, own in partners.items():
        words = tuple(re.findall(r"\w+", normalize("NFKC", name).casefold())) or (name,)
        other = first.setdefault(words, name)
        if other != name and own.isdisjoint(partners[other]):
            raise InputError(
                f"{quoted(other)} and {quoted(name)} look like one {kind}; "
                "spell it one way, or give two clearly different names"
            )


def _route(routes: _Routes, options: ReadOptions, stepped: bool) -> list[str]:
    """The one order of the machines that every job keeps."""
    known = list({machine: None for route in routes.values() for machine in route})
    check_size(len(routes), len(known))
    for name in options.machines:
        if name not in known or options.machines.count(name) > 1:
            raise InputError(f"--machines must list some of {', '.join(known[:30])}, each once")
    if options.machines and not stepped:
        return list(options.machines)
    order = TopologicalSorter[str](dict.fromkeys(known, ()))
    for route in {tuple(route): None for route in routes.values()}:
        for one, two in pairwise(k for k in route if k in (options.machines or route)):
            order.add(two, one)
    try:
        machines = list(order.static_order())
    except CycleError as error:
        both = " and ".join(map(quoted, error.args[1][:2]))
        shuffled = ". If the rows are merely shuffled, add a column of steps" * (not stepped)
        raise InputError(f"jobs visit {both} in different orders: {JOB_SHOP}{shuffled}") from None
    check_machine_numbers([] if stepped else machines)
    return list(options.machines) or machines
