"""From text to rows of cells, with the separator worked out."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from gpu_dgso.errors import InputError
from gpu_dgso.reading.numerals import is_number
from gpu_dgso.reading.parts import SPACE, Cell, Row, Sheet, trimmed
from gpu_dgso.support.limits import MAX_JOBS

_CANDIDATES = ("\t", ";", "|", ",", SPACE, "，", "；", ":")  # noqa: RUF001
_COMMENT = re.compile(r"\s*(#+|//|%+)")
_NUMBERED = re.compile(r"\b((?i:job|machine|stage)) (?=[0-9])")
_SAMPLE_LINES = 200
_LONGEST_LINE = 100 * MAX_JOBS


def split_text(text: str, separator: str | None) -> Sheet:
    """The text's rows, which are split as they are asked for."""
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):  # Excel's convention
        separator, text = separator or declared[1], text[declared.end() :]
    sample = [line for _, line in islice(_lines(text), _SAMPLE_LINES)]
    separator = separator or _likeliest(
        [line for line in sample if not _COMMENT.match(line)] or sample
    )
    if separator == SPACE:
        # "Job 1" is one label if it has siblings; alone it may be the header "Job 1 2 3".
        rows = _by_blanks(text, join_labels=len(_NUMBERED.findall("".join(sample))) > 1)
    else:
        rows = _by_separator(text, separator)
    return Sheet(rows, lambda line, column: f"line {line}, column {column + 1}", separator)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(text.replace("\r\r\n", "\n"), newline=None), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"line {number} is too long for a row within the limit of {MAX_JOBS:,} jobs"
            )
        if line.strip():
            yield number, line


def _likeliest(lines: list[str]) -> str:
    """The separator that leaves the fewest broken numbers; of equals, the first candidate."""
    lines = [line[:2000].strip("\n") for line in lines if re.search(r"\d", line)]

    def faults(separator: str) -> int:
        count = 0
        for line in lines:
            parts = (
                _blank_cells(line)
                if separator == SPACE
                else next(csv.reader([line], delimiter=separator))
            )
            cells = [str(part).strip() for part in parts]
            numbers = [is_number(cell) for cell in cells]
            count += 2 * (not any(numbers)) + (len(cells) < 2)
            count += sum(
                not number and bool(re.fullmatch(r"[\W\d]*\d[\W\d]*|.*\d[,;|\t]\s*[\d\"].*", cell))
                for cell, number in zip(cells, numbers, strict=True)
            )
        return count

    used = [
        c
        for c in _CANDIDATES
        if c == SPACE or 2 * sum(c in line.strip() for line in lines) >= len(lines)
    ]
    if not lines:
        return ","
    return min(used, key=lambda separator: (faults(separator), _CANDIDATES.index(separator)))


def _blank_cells(line: str) -> list[Cell]:
    label = re.match(r"\s*([^\W\d][^:]*):(?=\s*[0-9])", line)
    rest = line[label.end() :] if label else line
    if '"' in rest or "\xa0" in rest or "\u202f" in rest:
        # A no-break space between digits groups thousands; anywhere else it is a blank.
        word = r'"[^"]*"|(?:\S|(?<=[0-9])[\xa0\u202f](?=[0-9]{3}(?![0-9])))+'
        words = [found.strip('"') for found in re.findall(word, rest)]
    else:
        words = rest.split()
    return [label[1].strip(), *words] if label else [*words]


def _by_blanks(text: str, join_labels: bool) -> Iterator[Row]:
    for number, line in _lines(text):
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else line
        if "#" in content or "//" in content:
            content = re.sub(r"\s(#|//)(?![0-9]).*", "", content)
        if cells := _blank_cells(_NUMBERED.sub(r"\1_", content) if join_labels else content):
            yield Row(number, cells, bool(comment))


def _by_separator(text: str, separator: str) -> Iterator[Row]:
    numbers: list[int] = []
    comments: list[bool] = []

    def feed() -> Iterator[str]:
        for number, line in _lines(text):
            # "#,M1,M2" is a header and "#12,4,5" a job, but "# 12,4,5" is a comment.
            mark = None if numbers else _COMMENT.match(line)
            rest = line[mark.end() :] if mark else line
            comment = bool(mark) and (rest[:1] == " " or separator not in rest)
            numbers.append(number)
            comments.append(comment)
            yield rest.replace('"', "") if comment else line

    try:
        for record in csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True):
            if len(numbers) > 1 and any(
                "\n" in cell and cell.count(separator) > 1 for cell in record
            ):
                raise csv.Error("a quoted cell runs over several rows")
            if cells := trimmed([cell.strip() for cell in record]):
                yield Row(numbers[0], cells, comments[0])
            numbers.clear()
            comments.clear()
    except csv.Error as error:
        raise InputError(
            f"line {numbers[0]} has a stray quotation mark or is no table row ({error})"
        ) from None
