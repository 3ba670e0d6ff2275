"""An instance as tables of text, for a terminal or a notebook."""

import html
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_dgso.model.constraints import Constraints
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.text import printable

_NOTEBOOK_ROWS, _NOTEBOOK_COLUMNS, _NOTEBOOK_LETTERS = 60, 40, 400


class Listing(NamedTuple):
    """One table."""

    title: str
    header: Sequence[str]
    rows: list[Sequence[str]]
    numeric: Sequence[bool]


def listings(
    times: Array,
    jobs: Sequence[str],
    machines: Sequence[str],
    rules: Constraints,
    parts: Sequence[Sequence[str]],
    left_out: list[tuple[str, str]],
) -> list[Listing]:
    """The jobs with all that belongs to each, then set-ups, changeovers, roles and the rest."""
    own = {"Due": rules.due_dates, "Release": rules.release_dates, "Weight": rules.weights}
    columns = {name: values for name, values in own.items() if values is not None}
    cells = _texts(times)
    if rules.visits is not None:
        cells = np.where(rules.visits, cells, "-")
    extras = [*map(_texts, columns.values()), *[np.array(rules.families)] * bool(rules.families)]
    header = ["Job", *machines, *columns, *["Family"] * bool(rules.families)]
    found = [_listing("", header, jobs, np.column_stack([cells, *extras]))]
    if rules.setups is not None:
        found.append(_listing("Set-ups", ["Job", *machines], jobs, _texts(rules.setups)))
    if (matrices := rules.changeovers) is not None:
        labels = list(dict.fromkeys(rules.families or jobs))
        places = zip(machines, matrices, strict=True) if matrices.ndim == 3 else []
        for place, matrix in places or [("every machine", matrices)]:
            if matrix.any():
                header = ["From / to", *labels]
                found.append(_listing(f"Changeovers on {place}", header, labels, _texts(matrix)))
    if parts:
        found.append(Listing("Roles", ["Part", "Role", "Reason"], [*parts], [False] * 3))
    if left_out:
        found.append(Listing("Left out", ["What", "Content"], [*left_out], [False, False]))
    return found


def _listing(title: str, header: list[str], names: Sequence[str], cells: Array) -> Listing:
    rows: list[Sequence[str]] = [[n, *row] for n, row in zip(names, cells.tolist(), strict=True)]
    return Listing(title, header, rows, [False] + [True] * cells.shape[1])


def _texts(numbers: Array) -> Array:
    distinct, places = np.unique(numbers, return_inverse=True)
    texts = ["" if math.isinf(n) else str(n).removesuffix(".0") for n in distinct.tolist()]
    return np.array(texts, object)[places].reshape(numbers.shape)


def warning_lines(warnings: Sequence[str]) -> str:
    """For the end of a `repr`."""
    return "".join(f"\nWarning: {printable(text)}" for text in warnings)


def as_html(description: str, warnings: Sequence[str], tables: list[Listing]) -> str:
    """The first rows and columns of each table."""

    def line(tag: str, cells: Sequence[str]) -> str:
        shown = [*cells[:_NOTEBOOK_COLUMNS], *"…" * (len(cells) > _NOTEBOOK_COLUMNS)]
        texts = (cell[:_NOTEBOOK_LETTERS] + "…" * (len(cell) > _NOTEBOOK_LETTERS) for cell in shown)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    parts = [f"<p>{html.escape(description)}</p>"]
    parts += [f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in warnings]
    for title, header, rows, _ in tables:
        more = [[f"… {len(rows) - _NOTEBOOK_ROWS:,} more"]] * (len(rows) > _NOTEBOOK_ROWS)
        body = "".join(line("td", row) for row in [*rows[:_NOTEBOOK_ROWS], *more])
        caption = f"<caption>{html.escape(title)}</caption>"
        parts.append(f"<table>{caption}{line('th', header)}{body}</table>")
    return without_mathematics("\n".join(parts))


def without_mathematics(markup: str) -> str:
    """HTML in which a notebook will not typeset what lies between two dollar signs."""
    parted = markup.replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{parted}</div>'
