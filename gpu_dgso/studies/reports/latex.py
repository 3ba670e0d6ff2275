"""Rows of text as booktabs tables that fit the page of LaTeX's class `article`."""

from collections.abc import Collection
from itertools import product

_ESCAPES = {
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
    "±": r"$\pm$",
    "−": "$-$",
} | {special: "\\" + special for special in "&%$#_{}"}
# In points: that class's text, a column's two margins, and the widest cell that is not wrapped.
_PAGE_WIDTH, _MARGINS, _WIDEST = 345, 6, 90
_PAGE_LINES = 44
# Upper bounds on the width of a letter in 8-point Computer Modern, of which bold takes more.
_LETTERS = dict.fromkeys(" .,:;'!ijlf|[]", 2.9) | dict.fromkeys("rst-()", 3.4)
_LETTERS |= dict.fromkeys("0123456789/", 4.3) | dict.fromkeys("MW", 8.8)
_SMALL, _WIDE, _BOLD = 4.8, 7.1, 1.16


def tabulars(rows: list[list[str]], right: list[bool], bold: Collection[tuple[int, int]]) -> str:
    """One tabular, or several with the same header if the table is too wide or too long.

    The first row is the header. Each part of a wide table repeats the columns that name its rows.
    """
    cells = [
        [(text, (n - 1, k) in bold) for k, text in enumerate(row)] for n, row in enumerate(rows)
    ]
    widths = []
    for (header, _), *body in zip(*cells, strict=True):
        words = [(word, False) for word in header.split()]
        widths.append(min(_WIDEST, max(_width(*own) for own in (*body, *words, ("x", False)))))
    texts = [
        [
            _text(*own, width, is_right)
            for own, width, is_right in zip(row, widths, right, strict=True)
        ]
        for row in cells
    ]
    heights = [
        max(_lines(*own, width) for own, width in zip(row, widths, strict=True)) for row in cells
    ]
    names = right.index(True) if True in right else 1
    while names > 1 and sum(widths[:names]) + _MARGINS * names > _PAGE_WIDTH / 2:
        names -= 1
    room = _PAGE_WIDTH - sum(widths[:names]) - _MARGINS * names
    across = _groups([width + _MARGINS for width in widths], names, room)
    down = _groups([float(own) for own in heights], 1, _PAGE_LINES - heights[0])
    parts = []
    for columns, lines in product(across, down):
        columns = [*range(names), *columns]
        header, *body = (" & ".join(texts[n][k] for k in columns) + " \\\\\n" for n in (0, *lines))
        kinds = "".join("r" if right[k] else "l" for k in columns)
        parts.append(
            f"\\noindent\\begin{{tabular}}{{{kinds}}}\n\\toprule\n{header}\\midrule\n"
            f"{''.join(body)}\\bottomrule\n\\end{{tabular}}\n"
        )
    joined = "\\par\\medskip\n".join(parts)
    return f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{_MARGINS // 2}pt}}\n{joined}\\par}}\n"


def _groups(sizes: list[float], first: int, room: float) -> list[list[int]]:
    """The indices from `first` on, in runs that each fit."""
    groups, used = [list[int]()], 0.0
    for index, size in enumerate(sizes[first:], first):
        if groups[-1] and used + size > room:
            groups, used = [*groups, []], 0
        groups[-1].append(index)
        used += size
    return groups


def _width(text: str, is_bold: bool) -> float:
    usual = (_SMALL if letter.islower() and letter not in "mw" else _WIDE for letter in text)
    return sum(map(_LETTERS.get, text, usual)) * (_BOLD if is_bold else 1)


def _lines(text: str, is_bold: bool, width: float) -> int:
    """At most, since a line may end half empty."""
    own = _width(text, is_bold)
    return 1 if own <= width else 1 + int(1.5 * own / width)


def _text(text: str, is_bold: bool, width: float, is_right: bool) -> str:
    """A cell that is too wide is wrapped, and a word that is may break anywhere."""
    words = []
    for word in text.split(" "):
        letters = [_ESCAPES.get(letter, letter) for letter in word]
        words.append((r"\allowbreak{}" if _width(word, is_bold) > width else "").join(letters))
    own = f"\\textbf{{{' '.join(words)}}}" if is_bold else " ".join(words)
    if _width(text, is_bold) <= width:
        return own
    return f"\\parbox[t]{{{width + 0.05:.1f}pt}}{{\\ragged{'left' if is_right else 'right'} {own}}}"
