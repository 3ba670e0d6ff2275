"""Times for one piece, and the quantities that make them an order's."""

from dataclasses import replace

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Block, Reading
from gpu_dgso.reading.cells.amounts import to_amounts
from gpu_dgso.reading.cells.numerals import is_number
from gpu_dgso.reading.cells.table import Table
from gpu_dgso.reading.cells.units import Per, is_per_job
from gpu_dgso.reading.roles.per_job import cells_by_job
from gpu_dgso.reading.roles.registry import OTHER, QUANTITY
from gpu_dgso.reading.roles.verdicts import GIVEN, Verdict, flag, question

_UNUSED = "no time is said to be per piece, so each is taken as a whole order's"


def take_quantities(blocks: list[Block], reading: Reading) -> list[Block]:
    """Multiply the times that are per piece, and return the block that was used."""
    own = [b for b in blocks if b.role is QUANTITY and b.axis != "machine"]
    own = [block for block in own if any(map(is_number, block.cells))]
    given = [block for block in own if block.own_verdict.certainty == GIVEN]
    pers = reading.pers or [None] * reading.times.shape[1]
    if not any(pers):
        pers = [reading.options.per or (Per() if given else None)] * len(pers)
    if not any(pers):
        for block in own:
            block.verdict = Verdict(OTHER, _UNUSED, guess=QUANTITY)
        return []
    if not given and (measure := next((per.noun for per in pers if per and per.noun), None)):
        raise InputError(
            f"the times are per {measure}, and nothing says how much of that each job has; "
            f"name the column that does with {flag('COLUMN', QUANTITY)}"
        )
    if not (own := given or own):
        reading.warnings.append(
            "the times are per piece, but there is no quantity, so each job is one piece; "
            f"name a column of quantities with {flag('COLUMN', QUANTITY)}"
        )
        return []
    if len(own) > 1:
        doubt = f"both {own[0].title} and {own[1].title} may be the quantity"
        raise question(doubt, own[0].title, QUANTITY)
    _multiply(own[0], pers, reading)
    return own


def _multiply(block: Block, pers: list[Per | None], reading: Reading) -> None:
    cells = block.cells if block.axis == "operation" else cells_by_job(block, reading)
    unitless = replace(reading.options, plain=reading.options.time_axis.unit)
    counts = to_amounts(Table.of_list(block, cells), unitless).reshape(len(reading.times), -1)
    sizes = np.array([per.size if per else 0 for per in pers])
    # The product of two short decimals is one too, but for a float's last bit.
    whole = (reading.times * counts.astype(float) / np.maximum(1, sizes)).round(9)
    reading.times = np.where(sizes > 0, whole, reading.times)
    some = ", ".join(name for name, per in zip(reading.names()[1], pers, strict=True) if per)
    reading.notes.append(f"times {f'of {some} ' * (not all(pers))}× {block.title}")
    for name, per in zip(reading.names()[1], pers, strict=True):
        if not per and not is_per_job(name):
            reading.warnings.append(
                f"{name} is not said to be per piece, so its time is taken as a whole order's; "
                "add '(min/pc)' or '(min/batch)' or the like to its header"
            )
