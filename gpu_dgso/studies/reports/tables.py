"""A DataFrame as text: for the terminal, Markdown, CSV and LaTeX."""

import re
from numbers import Real

import pandas as pd

from gpu_dgso.support.text import printable
from gpu_dgso.writing.timetables import inert

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "×": r"$\times$",
} | {special: "\\" + special for special in "&%$#_{}"}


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
    rows.insert(1, ["---:" if right else "---" for right in numeric(table)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_latex(table: pd.DataFrame) -> str:
    """A booktabs tabular."""
    escapes = str.maketrans(_LATEX)
    rows = ([cell.translate(escapes) for cell in row] for row in _with_header(table))
    header, *body = (" & ".join(row) + " \\\\\n" for row in rows)
    columns = "".join("r" if right else "l" for right in numeric(table))
    return (
        f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n"
        f"{''.join(body)}\\bottomrule\n\\end{{tabular}}\n"
    )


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
    if re.search(r"BRE|PRD|ARPD|CI |gap|difference", column):
        return f"{number:.2f}"
    if re.search(r" ms$|MiB|seconds", column):
        return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
    if column.endswith("±"):
        return f"{number:.2g}" if number < 10 else f"{number:,.0f}"
    if column.endswith("/s"):
        return f"{number:,.0f}"
    return f"{number:.1f}" if column.startswith("equal") and number >= 100 else f"{number:.12g}"
