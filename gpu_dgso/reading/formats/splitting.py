"""From text to rows of cells, with the separator worked out."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from gpu_dgso.errors import InputError
from gpu_dgso.reading.blocks import SPACE, Block, Cell, ReadOptions, Row, has_number, trimmed
from gpu_dgso.reading.cells.dates import is_date
from gpu_dgso.reading.cells.numerals import is_number, is_time
from gpu_dgso.reading.cells.units import terms_of
from gpu_dgso.reading.layouts.sheets import collected
from gpu_dgso.support.limits import MAX_JOBS

_CANDIDATES = ("\t", ";", "|", ",", SPACE, "，", "；", "&", ":")  # noqa: RUF001
_COMMENT = re.compile(r"\s*(#+|//|%+)")
_NUMBERED = re.compile(r"\b((?i:job|machine|stage)) (?=[0-9])")
_RULE = re.compile(r"[-=+|:,;\s]+")
_BROKEN = re.compile(r"[\W\d]*\d[\W\d]*|.*\d[,;|\t]\s*[\d\"].*")
# "M1:12" and "Job 1: 12" have labels, and "Desk 1:12" has a time.
_LABEL = re.compile(
    r"\s*(?!.*?\s\d+(?::\d|\s+\d+\s*[:=]))([^\W\d][^:=]*)(:(?=\s*[0-9])|=(?=\s*([0-9]|$)))"
)
_SAMPLE_LINES = 200
_LONGEST_LINE = 100 * MAX_JOBS


def split_text(text: str, options: ReadOptions) -> Block:
    """The text's rows, without those that only draw a line."""
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text):  # Excel's convention
        separator, text = separator or declared[1], text[declared.end() :]
    sample = [line for _, line in islice(_lines(text), _SAMPLE_LINES)]
    separator = separator or _likeliest([n for n in sample if not _COMMENT.match(n)] or sample)
    if separator == SPACE:
        # "Job 1" is one label if it has siblings; alone it may be the header "Job 1 2 3".
        rows = _by_blanks(text, join_labels=len(_NUMBERED.findall("".join(sample))) > 1)
    else:
        rows = _by_separator(text, separator)
    return Block(collected(rows, options), separator=separator)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(text.replace("\r\r\n", "\n"), newline=None), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is too long for the limit of {MAX_JOBS:,} jobs")
        if not _RULE.fullmatch(line):
            yield number, re.sub(r"\\\\\s*(\\hline)?$", "", line) if "&" in line else line


def _likeliest(lines: list[str]) -> str:
    """The separator that cuts the fewest numbers apart or leaves them in names; or the first."""
    lines = [line[:2000].strip("\n") for line in lines if re.search(r"\d", line)]
    marks = [c for c in _CANDIDATES if 2 * sum(c in line.strip() for line in lines) >= len(lines)]
    if others := set(marks) - {SPACE}:  # Titles would all vote for blanks.
        lines = [n for n in lines if others & set(n) or not (n[0].isalpha() and has_number(n))]

    def faults(mark: str, line: str) -> int:
        parts = _blank_cells(line) if mark == SPACE else next(csv.reader([line], delimiter=mark))
        words = [cell for cell in map(str.strip, map(str, parts)) if not is_time(cell)]
        broken = sum(bool(_BROKEN.fullmatch(word)) and not is_date(word) for word in words)
        broken += mark == ":" and bool(re.search(r"(?<![\d:])\d+:\d\d(?![\d:])\S", line))
        return 2 * (len(words) == len(parts)) + (len(parts) < 2) + broken

    used = [mark for mark in _CANDIDATES if mark in (SPACE, *marks)]
    return min(used, key=lambda mark: sum(faults(mark, line) for line in lines)) if lines else ","


def _blank_cells(line: str) -> list[Cell]:
    label = _LABEL.match(line) if ":" in line or "=" in line else None
    rest = line[label.end() :] if label else line
    if '"' in rest or "\xa0" in rest or "\u202f" in rest:
        # A no-break space between digits groups thousands; anywhere else it is a blank.
        word = r'"[^"]*"|(?:\S|(?<=[0-9])[\xa0\u202f](?=[0-9]{3}(?![0-9])))+'
        words = [found.strip('"') for found in re.findall(word, rest)]
    else:
        words = rest.split()
    lettered = not "".join(words).isdecimal()
    for at in reversed(range(1, len(words)) if lettered and re.search(r"\d [^\W\d]", rest) else []):
        if words[at].isalpha() and words[at] != "m" and terms_of(f"{words[at - 1]} {words[at]}"):
            words[at - 1 : at + 1] = [f"{words[at - 1]} {words[at]}"]
    return [label[1].strip(), *words] if label else [*words]


def _by_blanks(text: str, join_labels: bool) -> Iterator[Row]:
    for number, line in _lines(text):
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else line
        content, *remark = re.split(r"\s(?:#|//)(?![0-9])", content, maxsplit=1)
        if cells := _blank_cells(_NUMBERED.sub(r"\1_", content) if join_labels else content):
            yield Row(number, cells, bool(comment))
        if remark:
            yield Row(number, [remark[0].strip()], comment=True)
        if not comment and len(cells) > 2 and not is_number(cells[-1]) and is_time(cells[-1]):
            for pair in filter(terms_of, re.findall(r"(?=\b(\d+ ?[a-z]+ \d+ ?[a-z]+)\b)", content)):
                raise InputError(
                    f"line {number}: {pair!r} may be one time or two; put commas between cells"
                )


def _by_separator(text: str, separator: str) -> Iterator[Row]:
    numbers: list[int] = []
    comments: list[str] = []

    def feed() -> Iterator[str]:
        for number, line in _lines(text):
            # "#,M1,M2" is a header and "#12,4,5" a job, but "# 12,4,5" is a comment.
            mark = None if numbers else _COMMENT.match(line)
            rest = line[mark.end() :] if mark else line
            comment = bool(mark) and (rest[:1] == " " or separator not in rest)
            numbers.append(number)
            comments.append(mark[1] if mark and comment else "")
            yield rest.replace('"', "") if comment else line

    try:
        for record in csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True):
            if len(numbers) > 1 and any("\n" in c and c.count(separator) > 1 for c in record):
                raise csv.Error("a quoted cell runs over several rows")
            if cells := trimmed([cell.strip() for cell in record]):
                yield Row(numbers[0], cells, bool(comments[0]), comments[0])
            numbers.clear()
            comments.clear()
    except csv.Error as error:
        raise InputError(
            f"line {numbers[0]} has a stray quotation mark or is no table row ({error})"
        ) from None
