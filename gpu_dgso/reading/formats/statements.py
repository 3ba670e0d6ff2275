"""Arrays inside other syntax. Any language's `name = value` becomes a key of a document.

Brackets of any kind group values. In the innermost, bars or semicolons end the rows, or else line
breaks do. Whatever is no part of a value stays behind as text, to be named if it holds a number.
"""

import re
from collections.abc import Iterator
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import Row

_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|/\*(?s:.{0,9999}?)\*/|(?:#(?![\[<])|//|%).*""")
_HEAD = re.compile(
    r"(?:^|(?<=;))[ \t]*(?P<name>[^\W\d](?:[\w .:+]|[\[({][^=;\n]{0,40}?[\])}]){0,80}?)"
    r"(?:\s*:(?P<columns>[^=;:]{1,99999}):=|[ \t]*(?:(?P<long>:=)|=|<-))(?:\s*(?=[\[({]))?",
    re.MULTILINE,
)
_TYPES = re.compile(r"\b(param|set|int|float|double|const|let|var|list|array|of|self)\b\+?|[:.]")
_TOKEN = r""""[^"\n]*"|'[^'\n]*'|[\[\](){{}}|;\n]|:(?!\d\d\b)|(?:[^\s,;:|\[\](){{}}]|(?<=\d){})+"""
_DEEPEST = 9


def read_statements(text: str) -> tuple[dict[str, Any], list[Row]]:
    """The values by name, and the lines of what is left."""
    text = re.sub(r"\r+\n?", "\n", text)
    comments = (found for found in _COMMENT.finditer(text[: 10**6]) if not found[1])
    left = [Row(text.count("\n", 0, m.start()) + 1, [m[0]], True) for m in comments]
    text = _COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    # Where blanks separate the numbers, a comma inside one is its decimal mark.
    inner = "[:,]" if re.search(r"\d,\d+ +\d", text) else ":"
    token, document, at, line = re.compile(_TOKEN.format(inner + r"(?=\d)")), dict[str, Any](), 0, 1
    while True:
        head = _HEAD.search(text, at)
        between = text[at : head.start() if head else None].split("\n")
        left += [Row(line + k, [own.strip()]) for k, own in enumerate(between) if own.strip()]
        if not head:
            return document, left
        line, ends, stray = line + len(between) - 1, [head.end()], list[str]()
        words = (ends.append(match.end()) or match[0] for match in token.finditer(text, head.end()))  # type: ignore[func-returns-value]
        closers = ";" if head["columns"] or (head["long"] and ";" in text) else ";\n"
        value = _value(words, closers, stray, 0)
        if columns := (head["columns"] or "").split():
            rows = value if isinstance(value[0], list) else [value]
            if {len(row) for row in rows} != {len(columns) + 1}:
                raise InputError(
                    f"the rows after line {line} do not fit its {len(columns)} columns"
                )
            value = {row[0]: dict(zip(columns, row[1:], strict=True)) for row in rows}
        if stray[-1:] == ["array2d"] and (rows := _in_rows(value, stray[:-1], document)):
            value, stray = rows, []
        name = " ".join(_TYPES.sub(" ", head["name"].replace("..", "…")).split()) or head["name"]
        document[name if name not in document else f"{name} (line {line})"] = value
        left += [Row(line, [*stray], True)] * bool(stray)
        at, line = ends[-1], line + text.count("\n", head.start(), ends[-1])


def _in_rows(value: Any, sets: list[str], document: dict[str, Any]) -> list[Any] | None:
    """MiniZinc's array2d has two sets of indices, such as 1..n, and then its numbers row by row."""

    def size(text: Any, depth: int = 0) -> int:
        if not isinstance(text, str) or depth > 3:
            return len(text) if isinstance(text, list) else 0
        low, dots, high = text.partition("..")
        if dots:
            return size(high, depth + 1) - size(low, depth + 1) + 1
        return (
            int(text) if text.isdecimal() and len(text) < 9 else size(document.get(text), depth + 1)
        )

    if len(sets) != 2 or not isinstance(value, list) or any(isinstance(v, list) for v in value):
        return None
    height, width = map(size, sets)
    # With as many machines as jobs, only the name of the first set tells that it has the machines.
    is_turned = height == width and re.search(r"(?i)(^|\.)(m|n?_?mach\w*)$", sets[0])
    if height < 1 or height * width != len(value) or is_turned:
        return None
    return [value[start : start + width] for start in range(0, len(value), width)]


def _value(words: Iterator[str], ends: str, stray: list[str], depth: int) -> Any:
    """All up to one of `ends`. Parentheses, like a statement's top, may only wrap their content."""
    items, labels = list[Any](), list[Any]()
    for word in words:
        if len(word) == 1 and word in ends:
            break
        if word in ("[", "(", "{") and depth < _DEEPEST:
            items.append(_value(words, "])}"["[({".index(word)], stray, depth + 1))
        elif word == ":" and items and isinstance(items[-1], str):
            labels.append(items.pop().strip("\"'"))
        else:
            items.append(word)
    else:
        if depth:
            raise InputError(f"a closing {ends} is missing")
    rows: list[list[Any]] = [[]]
    marks = ("|", ";") if any(item in ("|", ";") for item in items) else ("\n",)
    for item in items:
        if item in marks:
            rows.append([])
        elif item not in ("\n", "...", "\\", "#", "]#"):
            rows[-1].append(item.strip("\"'") if isinstance(item, str) else item)
    rows = [row for row in rows if row]
    flat, wraps = [item for row in rows for item in row], ends == ")" or not depth
    if labels and len(labels) == len(flat):
        return dict(zip(labels, flat, strict=True))
    groups = [item for item in flat if not isinstance(item, str)]
    stray += labels + [item for item in flat if groups and wraps and isinstance(item, str)]
    flat = groups if groups and wraps else flat
    if len(flat) == 1 and wraps:
        return flat[0]
    return rows if len(rows) > 1 and not groups else flat
