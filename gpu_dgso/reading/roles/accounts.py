"""Telling the user what became of each part, and warning of what was left out and may matter."""

import math

from gpu_dgso.reading.blocks import Block, Part, Reading, has_number
from gpu_dgso.reading.cells.numerals import is_time
from gpu_dgso.reading.roles import registry
from gpu_dgso.reading.roles.joins import SHEET
from gpu_dgso.reading.roles.registry import DELAYS, DUE, FAMILY, OTHER
from gpu_dgso.reading.roles.verdicts import LEFT_OUT, Verdict, flag

_MOST_LINES, _MOST_MACHINES, _MOST_WARNINGS = 3, 30, 20
_PLANNED = DUE, *DELAYS  # The outputs have columns of their own for these.


def account_for(reading: Reading, used: list[Block], offered: list[Block]) -> None:
    """Take the used blocks out of `unparsed`, and write the parts, the warnings and the notes."""
    jobs = set(reading.job_names or ())
    for block in reading.unparsed:
        name = block.name or block.title
        if block.axis == "job" and block.title and not (block in used and block.role in _PLANNED):
            cells = (
                own if isinstance(own, str) or math.isfinite(own) else "" for own in block.cells
            )
            reading.columns.setdefault(block.title, list(cells))
        if block in used:
            verdict = block.own_verdict
            reason = verdict.reason if verdict.role is not OTHER else "it describes the times"
            reading.parts.append(Part(name, verdict.role.name, reason))
            continue
        verdict = _left_out(block, jobs) if block in offered or not block.title else LEFT_OUT
        name = name.removesuffix(f" ({verdict.reason})")
        reading.parts.append(Part(name, OTHER.name, verdict.reason))
        if verdict.matters and set(block.cells) - {""}:
            guess = "job" if verdict.guess is registry.NAME else verdict.guess
            hint = f"; {flag(block.title, guess)} takes it" if guess and block.title else ""
            reading.warnings.append(f"{name} is left out: {verdict.reason}{hint}")
    reading.columns = {
        k: own for k, own in reading.columns.items() if len(own) == len(reading.times)
    }
    if (more := len(reading.warnings) - _MOST_WARNINGS) > 1:
        reading.warnings[_MOST_WARNINGS:] = [
            f"there are {more} more; `gpu-dgso show` lists all parts"
        ]
    reading.unparsed = [block for block in reading.unparsed if block not in used]
    _write_notes(reading)


def _left_out(block: Block, jobs: set[str]) -> Verdict:
    """Why, and whether that could change the answer."""
    verdict, numbers = block.own_verdict, sum(map(is_time, block.cells[:99]))
    if verdict.role is FAMILY:
        return Verdict.harmless("no changeovers go by it")
    if verdict.role is not OTHER:
        lack = "names no machine" if verdict.role in DELAYS else "has no number for each job"
        return Verdict(OTHER, f"it {lack}", matters=bool(verdict.role.argument and numbers))
    words = {str(cell) for cell in block.cells if cell != ""}
    if block.axis == "job" and not numbers and set() < words < jobs:
        return Verdict(OTHER, "it names other jobs, but any job may come before any other")
    if block.verdict:
        return verdict
    if verdict.kind is registry.DATE and not block.axis and numbers < 2:
        return Verdict.harmless("it dates the file")
    if verdict.kind or verdict.guess:
        return verdict
    # A single figure is no fact about each job or machine, nor is a title or a comment.
    is_list = numbers > (not block.axis) or (block.axis == SHEET and has_number(block.text))
    return verdict._replace(matters=is_list and bool(block.title))


def _write_notes(reading: Reading) -> None:
    if names := reading.machine_names:
        more = ", ..." * (len(names) > _MOST_MACHINES)
        reading.notes.insert(1, f"route: {', '.join(names[:_MOST_MACHINES])}{more}")
    names = [block.name or block.title for block in reading.unparsed]
    if len(lines := [name for name in names if name[0] in "'\""]) > _MOST_LINES:
        names = [name for name in names if name[0] not in "'\""] + lines[: _MOST_LINES - 1]
        names.append(f"{len(lines) - _MOST_LINES + 1} more lines (`gpu-dgso show` lists them)")
    reading.notes += ["ignored: " + ", ".join(dict.fromkeys(names))] * bool(names)
