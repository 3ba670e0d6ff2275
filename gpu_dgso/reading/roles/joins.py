"""Facts on another sheet, matched with the jobs or the machines by their names."""

from collections import Counter
from dataclasses import replace

from gpu_dgso.reading.blocks import Block, Cell, Reading, Row, as_name, quoted
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.roles.columns import own_verdict, read_hours
from gpu_dgso.reading.roles.problems import refuse_other_problems, takes_routes
from gpu_dgso.reading.roles.registry import DATE, DUE, FACTS, MACHINE, NAME, QUANTITY, RELEASE
from gpu_dgso.reading.roles.verdicts import GIVEN, Verdict, constraint_of, subject_of, symbol_of
from gpu_dgso.reading.vocabulary import Heading, heading_of
from gpu_dgso.support.limits import check_size

SHEET = "sheet"
"""The `axis` of a block that is a whole sheet, which may be joined."""
_HEAD_ROWS, _MOST_SETTINGS, _NAMES_SHOWN = 10, 50, 3


def join_sheets(reading: Reading) -> None:
    """Put the columns of each sheet that has a row for each job or machine in the sheet's place."""
    sheets = [block for block in reading.options.wanted(reading.unparsed) if block.axis == SHEET]
    for sheet in sheets:
        # A job shop's routes have a row for each job too, and are refused here.
        if takes_routes(sheet, reading):
            continue
        blocks = None
        if table := table_of(sheet):
            table = table.without_roles_row().without_units_row(within=1)
            blocks = _by_job(sheet, table, reading) or _by_machine(sheet, table, reading)
        if blocks is not None:
            at = reading.unparsed.index(sheet)
            reading.unparsed[at : at + 1] = blocks
            continue
        for label, *cells in (row.cells for row in sheet.rows[:_MOST_SETTINGS]):
            own = Block([Row(0, cells)], title=str(label), name=f"{label} in {sheet.name}")
            refuse_other_problems(own, reading)


def table_of(sheet: Block) -> Table | None:
    """A sheet as a table. Its header is the first of the widest rows of words."""
    worded = [row for row in sheet.rows[:_HEAD_ROWS] if not any(map(is_time, row.cells))]
    width = max((len(row.cells) - row.cells.count("") for row in worded), default=0)
    header = next((r for r in worded if len(r.cells) - r.cells.count("") == width), None)
    body = [row for row in sheet.rows if header and row.number > header.number]
    if header is None or width < 2 or not body:
        return None
    whole = Table.of(sheet, [*body, header])
    whole.header = list(map(str, whole.rows[-1]))
    return whole.part(range(len(body)), [k for k in whole.columns if any(whole.column(k))])


def _keys(table: Table, index: int) -> list[str]:
    return [as_name(cell).casefold() for cell in table.column(index)]


def _by_job(sheet: Block, table: Table, reading: Reading) -> list[Block] | None:
    names, headings = reading.names()[0], [heading_of(label) for label in table.header or []]
    places = {name.casefold(): job for job, name in enumerate(names)}
    numbered = all(map(is_time, names))  # Any column of small numbers would match those.
    usable = [k for k in table.columns if headings[k] == Heading.JOB or not numbered]
    matches = {k: len(places.keys() & _keys(table, k)) for k in usable}
    key = max(matches, key=matches.__getitem__, default=0)
    matched = matches.get(key, 0)
    if not matched or 2 * matched < min(len(names), len(set(_keys(table, key)))):
        return None
    if Heading.MACHINE in headings or len(places) < len(names):
        return None
    keys, roles = _keys(table, key), {constraint_of(label) for label in table.header or []}
    ids = [k for k in table.columns if headings[k] == Heading.JOB and k != key]
    orders = next((k for k in ids if len(set(_keys(table, k))) == len(keys)), None)
    is_one_each = Counter(keys) == Counter(places.keys())
    if (
        orders is not None
        and not is_one_each
        and roles & {QUANTITY, DUE, RELEASE}
        and places.keys() >= {*keys}
    ):
        _repeat_jobs(
            reading, [places[each] for each in keys], list(map(as_name, table.column(orders)))
        )
        reading.notes.append(f"a job for each row of {sheet.title}, by its {table.label(key)}")
        return _columns(sheet, table, orders, list(range(len(keys))), "job", reading)
    if len(set(found := [each for each in keys if each in places])) < len(found):
        return None
    rows = {each: row for row, each in enumerate(keys)}
    missing = [name for name in names if name.casefold() not in rows]
    extra = [as_name(c) for c in table.column(key) if as_name(c).casefold() not in places]
    extra = [name for name in extra if name and heading_of(name) != Heading.TOTAL]
    for some, words in (missing, "has no row for"), (extra, "has no times, so the plan lacks"):
        listed = ", ".join(map(quoted, some[:_NAMES_SHOWN]))
        listed += f" and {len(some) - _NAMES_SHOWN} more" * (len(some) > _NAMES_SHOWN)
        reading.warnings += [f"{sheet.name} {words} {listed}"] * bool(some and any(roles))
    return _columns(sheet, table, key, [rows.get(n.casefold(), -1) for n in names], "job", reading)


def _repeat_jobs(reading: Reading, which: list[int], names: list[str]) -> None:
    """The times were those of products, and these orders are the jobs."""
    (jobs, machines), cells = reading.times.shape, list[Cell]()
    check_size(len(which), machines)
    for block in reading.unparsed:
        if block.axis in ("job", "operation"):
            size, cells = len(block.cells) // jobs, block.cells
            block.rows = [Row(0, [cell for job in which for cell in cells[job * size :][:size]])]
    reading.times, reading.job_names = reading.times[which], names


def _by_machine(sheet: Block, table: Table, reading: Reading) -> list[Block] | None:
    wanted = [tuple(subject_of(name)) for name in reading.names()[1]]
    for key in table.columns:
        own = [tuple(subject_of(as_name(cell))) for cell in table.column(key)]
        if set(own) >= set(wanted) and len(set(own)) == len(own):
            return _columns(sheet, table, key, list(map(own.index, wanted)), "machine", reading)
    return None


def _columns(
    sheet: Block, table: Table, key: int, rows: list[int], axis: str, reading: Reading
) -> list[Block]:
    """A block for each column but the key. Row -1 stands for empty cells."""
    padded = replace(table, rows=[*table.rows, [""] * len(table.columns)], unparsed=[])
    given = table.given_roles(reading.options, by_number=False)
    verdicts = {k: own_verdict(table, k) for k in table.columns if k != key}
    read_hours(table, verdicts)
    free = [k for k, own in verdicts.items() if own.role is MACHINE or own.kind is DATE]
    roles = {own.role for own in verdicts.values()}
    if sheet.role in FACTS and sheet.role not in roles and len(free) == 1:
        verdicts[free[0]] = Verdict(sheet.role, "its sheet's name says so")
    for index in verdicts:
        label, verdict = table.label(index), given.get(index) or verdicts[index]
        if verdict.role is MACHINE and verdict.certainty != GIVEN and (role := symbol_of(label)):
            verdict = Verdict(role, "it is the usual symbol")
        is_known = verdict.role not in (MACHINE, NAME) and (axis == "job" or index in given)
        name = f"{label or f'column {index + 1}'} in {sheet.name}"
        padded.part(rows, [index]).set_aside(label, name, axis, verdict if is_known else None)
    return padded.unparsed
