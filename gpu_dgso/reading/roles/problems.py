"""What a file states beside its times: its size and unit, or that it is another problem."""

import re
from dataclasses import replace

from gpu_dgso.errors import InputError
from gpu_dgso.problem.time_axis import UNITS
from gpu_dgso.reading.blocks import Block, Cell, Reading, ReadOptions, as_name
from gpu_dgso.reading.cells.numerals import as_whole, is_number
from gpu_dgso.reading.cells.units import per_of, without_per
from gpu_dgso.reading.words import key_of

JOB_SHOP = "this is a job shop, and a flow shop's jobs all visit the machines in one order"
PARALLEL = (
    "it seems to have parallel machines, but not which stage has how many; "
    "give that as in --parallel CNC=2"
)
FLEXIBLE_JOB_SHOP = (
    "this is a flexible job shop, and a flow shop's jobs all pass its stages in one order"
)
FACTORIES = "several factories are another problem: a flow shop is one line"
_BUFFERS = "limited buffers are another problem: a flow shop's are unlimited, or absent"

_COUNT = "(n|nb|no|num|number)?(of)?"
JOBS = re.compile(rf"n|{_COUNT}jobs(count)?|job(count|s?names|ids)|(n|nb|num)job")
_MACHINES = re.compile(rf"m|{_COUNT}(machine|stage)s|(machine|stage)s?(count|names?|ids?)")
ROUTES = re.compile(r"(job|op|operation)?(machines?|mc)(order|sequence|route)?s?|rout(e|ing)s?")
UNIT_KEYS, PER_KEY = ("unit", "units", "timeunit"), "times per piece"
_PER_STAGE = rf".*(parallel|(per|at|in|each)stage|stages?(size|capacit)).*|{_COUNT}servers"
_PROBLEMS = {
    _PER_STAGE: PARALLEL,
    rf"{_COUNT}(factories|plants)|factorycount|(n|nb|num)factory": FACTORIES,
    r".*buffers?(sizes?|capacit(y|ies)|limits?|places|slots)?": _BUFFERS,
}
# The numbers under these may as well be a size, names or routes.
_VAGUE = rf"{_COUNT}(machines|stations|(machine|stage)?s?(count|capacit(y|ies)|available|quantity))"
_ANY_PROBLEM = re.compile("|".join((*_PROBLEMS, _VAGUE)))
_SIZE_IN_TEXT = (
    r"(?i)\b(?P<jobs>\d{1,9})[ -]jobs?\b\D{1,9}(?P<machines>\d{1,9})[ -]machines?\b",
    r"(?i)\b(?P<machines>\d{1,9})[ -]machines?\b\D{1,9}(?P<jobs>\d{1,9})[ -]jobs?\b",
    r"(?i)\b(jobs|n)[ :=]+(?P<jobs>\d{1,9})\W+(machines|m)[ :=]+(?P<machines>\d{1,9})\b",
)


def names_a_problem(label: str) -> bool:
    """Whether numbers under this label may make the file another problem."""
    return bool(_ANY_PROBLEM.fullmatch(key_of(label)))


def names_machine_counts(label: str, or_bare: bool = False) -> bool:
    """Whether numbers under this label count machines. Beside stages, a bare "Count" does too."""
    counts = rf"{_PER_STAGE}|{_COUNT}(machine|station)s(count)?|machinecount"
    return bool(re.fullmatch(counts + "|count|number|quantity|qty" * or_bare, key_of(label)))


def counts_machines(block: Block, columns: int) -> bool:
    """Whether a block says how many machines each column stands for."""
    is_whole = len(block.cells) == columns and all(map(as_whole, block.cells))
    is_named = names_machine_counts(block.title, or_bare=block.axis == "machine")
    return is_whole and is_named and _cause(block, columns) == PARALLEL


def stated(blocks: list[Block], options: ReadOptions) -> ReadOptions:
    """The hints, with the size and the unit that some blocks state."""
    size, plain, per = dict(options.size), options.plain, options.per
    for block in options.wanted(blocks) + [block for block in blocks if not block.title]:
        text = f"{block.title} {block.text * (len(block.rows) == 1)}"[:300].strip()
        if (kind := counted(block)) and not (kind == "machines" and options.parallel):
            count = len(block.cells) if block.cells[1:] else as_whole(block.cells[0]) or 0
            if size.setdefault(kind, count) != count:
                both = f"it states both {size[kind]} and {count} {kind}"
                raise InputError(both + f"; {PARALLEL}" * (kind == "machines"))
        elif match := next(filter(None, (re.search(each, text) for each in _SIZE_IN_TEXT)), None):
            size = {kind: int(count) for kind, count in match.groupdict().items()} | size
        elif key_of(block.title) in UNIT_KEYS:
            plain = UNITS.get(without_per(block.text).strip().lower(), plain)
            per = per_of(block.text) or per
        elif block.title == PER_KEY:
            per = per_of(block.text)
    return replace(options, size=size, plain=plain, per=per)


def counted(block: Block) -> str | None:
    """Whether a block counts or names the "jobs" or the "machines"."""
    listed = len(block.rows) == 1 and (block.cells[1:] or any(map(as_whole, block.cells)))
    key = key_of(block.title) if listed and not block.axis else ""
    return "jobs" if JOBS.fullmatch(key) else "machines" if _MACHINES.fullmatch(key) else None


def refuse_other_problems(block: Block, reading: Reading) -> None:
    """One machine at each stage, or one factory, is no other problem."""
    cause = _cause(block, reading.times.shape[1])
    if cause and not (cause == PARALLEL and reading.options.parallel):
        raise InputError(f"{block.name or repr(block.title)}: {cause}")


def _cause(block: Block, machines: int) -> str | None:
    key, numbers = key_of(block.title), [as_whole(c) or 0 for c in block.cells if is_number(c)]
    cause = next((cause for each, cause in _PROBLEMS.items() if re.fullmatch(each, key)), None)
    if re.fullmatch(_VAGUE, key) and 1 < len(numbers) == machines and max(numbers) < 100:
        counts = block.axis == "machine" or (max(numbers) < 10 and not is_route([*numbers]))
        cause = PARALLEL if counts else None
    is_other = numbers and block.axis != "job" and (cause == _BUFFERS or max(numbers) > 1)
    return cause if is_other else None


def is_route(cells: list[Cell]) -> bool:
    """Whether the cells are the numbers of as many machines, from 0 or 1, in any order."""
    numbers = sorted(-1 if (number := as_whole(cell)) is None else number for cell in cells)
    return numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])


def takes_routes(block: Block, reading: Reading) -> bool:
    """Whether a block lists each job's machines, which must be the same for all."""
    jobs, machines = reading.times.shape
    routes = [list(map(as_name, row.cells[-machines:])) for row in block.rows[-jobs:]]
    alike = len(routes) == jobs and all(len(set(route)) == machines > 1 for route in routes)
    if not alike or len({frozenset(route) for route in routes}) > 1:
        return False
    titled = ROUTES.fullmatch(key_of(block.title))
    if not titled and not (jobs > 3 < machines and is_route([*routes[0]])):
        return False
    if any(route != routes[0] for route in routes):
        raise InputError(f"{block.name or repr(block.title)} gives different routes: {JOB_SHOP}")
    rising = sorted(routes[0], key=lambda number: (len(number), number))
    return len(block.cells) == jobs * machines and routes[0] == rising
