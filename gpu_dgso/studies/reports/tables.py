"""A DataFrame as text: for the terminal, Markdown, CSV and LaTeX."""

import re
from numbers import Real

import pandas as pd

from gpu_dgso.studies.reports.latex import tabulars
from gpu_dgso.support.text import printable
from gpu_dgso.writing.timetables import inert


def cells(table: pd.DataFrame) -> list[list[str]]:
    """The rows as people read them."""
    columns = [[_cell(str(name), value) for value in table[name]] for name in table.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def numeric(table: pd.DataFrame) -> list[bool]:
    """Which columns to align on the right."""
    return [pd.api.types.is_numeric_dtype(table[name]) for name in table.columns]


def to_markdown(table: pd.DataFrame) -> str:
    """A pipe table."""
    special = re.compile(r"([\\|*\[\]<>$`]|\b_|_\b)")
    rows = [[special.sub(r"\\\1", cell) for cell in row] for row in _with_header(table)]
    marked(table, rows[1:], "**{}**")
    rows.insert(1, ["---:" if right else "---" for right in numeric(table)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_latex(table: pd.DataFrame) -> str:
    """Booktabs tabulars that fit an article's page."""
    right = numeric(table)
    rows = [
        [re.sub("^-", "−", cell) if own else cell for cell, own in zip(row, right, strict=True)]
        for row in _with_header(table)
    ]
    return tabulars(rows, right, bold_cells(table))


def bold_cells(table: pd.DataFrame) -> set[tuple[int, int]]:
    """By row and column, the best figures."""
    return set(table.attrs.get("bold", ()))


def marked(table: pd.DataFrame, rows: list[list[str]], pattern: str) -> list[list[str]]:
    """A table's rows of text, with the best figures put into a pattern."""
    for row, column in bold_cells(table):
        rows[row][column] = pattern.format(rows[row][column])
    return rows


def to_csv(table: pd.DataFrame) -> str:
    """Full precision, for further work."""
    safe = table.map(lambda value: inert(value) if isinstance(value, str) else value)
    return safe.to_csv(index=False, lineterminator="\n")


def _with_header(table: pd.DataFrame) -> list[list[str]]:
    return [[printable(str(name)) for name in table.columns], *cells(table)]


def _cell(column: str, value: object) -> str:
    if not isinstance(value, Real):
        return "" if value is None or value is pd.NA else printable(str(value))
    number = float(value)
    if number != number:
        return ""
    if column.startswith("p ") or column == "p":
        return f"{number:.3g}"
    if re.search(r"BRE|PRD|ARPD|CI |gap|difference|rank|^CD$|Friedman", column):
        return f"{number:z.2f}"
    if re.search(r" ms$|MiB|seconds", column):
        return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
    if column.endswith("±"):
        return f"{number:.2g}" if number < 10 else f"{number:,.0f}"
    if column.endswith("/s") or column == "evaluations":
        return f"{number:,.0f}"
    return f"{number:.1f}" if column.startswith("equal") and number >= 100 else f"{number:.12g}"
