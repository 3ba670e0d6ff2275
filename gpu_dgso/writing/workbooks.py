"""Tables as the sheets of an .xlsx workbook.

openpyxl and XlsxWriter make an object for every cell, and take seconds for a large timetable.
These sheets need only a header, text, numbers and dates, so their XML is written by column.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable
from html import escape
from itertools import count
from typing import BinaryIO

import numpy as np

from gpu_dgso.support.arrays import Array
from gpu_dgso.support.text import printable

Columns = dict[str, Array]
"""By header. Text is in an array of objects, where numbers may stand beside it."""

# A sheet has 2**20 rows, of which the header takes one.
_SHEET_ROWS, _TITLE_LETTERS, _CELL_LETTERS = 2**20 - 1, 31, 32_767
_DAY_ZERO = np.datetime64("1899-12-30")
_HEADER, _MOMENT, _DAY = 1, 2, 3  # The cell formats in `_STYLES`.
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd h:mm:ss"/>'
    '<numFmt numFmtId="165" formatCode="yyyy-mm-dd"/></numFmts>'
    '<fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf fontId="1" applyFont="1"/>'
    '<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def write_workbook(tables: Iterable[tuple[str, Columns]], file: BinaryIO) -> None:
    """A sheet for each title and table, or several if its rows overflow one."""
    texts, sheets = dict[str, int](), dict[str, str]()
    for title, columns in tables:
        for first in range(0, max(1, *map(len, columns.values())), _SHEET_ROWS):
            part = {name: cells[first : first + _SHEET_ROWS] for name, cells in columns.items()}
            sheets[_free_title(title, sheets)] = _sheet(part, texts)
    parts = [(f"worksheets/sheet{n}", "worksheet", xml) for n, xml in enumerate(sheets.values(), 1)]
    parts += [("styles", "styles", _STYLES), ("sharedStrings", "sharedStrings", _strings(texts))]
    tabs = "".join(
        f'<sheet name="{escape(title)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, title in enumerate(sheets, 1)
    )
    book = f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{tabs}</sheets></workbook>'
    files = {"xl/_rels/workbook.xml.rels": _relationships(part[:2] for part in parts)}
    files["_rels/.rels"] = _relationships([("xl/workbook", "officeDocument")])
    parts.append(("workbook", "sheet.main", book))
    files |= {f"xl/{name}.xml": xml for name, _, xml in parts}
    # In memory first, so that a full disk meets one write and leaves no archive half open.
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        for name, xml in ({"[Content_Types].xml": _types(p[:2] for p in parts)} | files).items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}')
    file.write(content.getbuffer())


def _free_title(title: str, taken: Iterable[str]) -> str:
    """Excel forbids some marks, and tells no titles apart by case."""
    used = {"", "history", *(own.casefold() for own in taken)}
    safe = re.sub(r"[\[\]:*?/\\'\U00010000-\U0010ffff]", "_", printable(title, "_"))
    ends = (f" {number}" * (number > 1) for number in count(1))
    titles = (safe[: _TITLE_LETTERS - len(end)] + end for end in ends)
    return next(own for own in titles if own.casefold() not in used)


def _sheet(columns: Columns, texts: dict[str, int]) -> str:
    from openpyxl.utils import get_column_letter

    widths = "".join(
        f'<col min="{k}" max="{k}" width="{_width(name, cells)}" customWidth="1"/>'
        for k, (name, cells) in enumerate(columns.items(), 1)
    )
    written = []
    for k, (name, cells) in enumerate(columns.items(), 1):
        letter, own = get_column_letter(k), [_cell(name, texts, _HEADER), *_cells(cells, texts)]
        written.append([rest and f'<c r="{letter}{n}"{rest}' for n, rest in enumerate(own, 1)])
    rows = map("".join, zip(*written, strict=True))
    body = "".join(f'<row r="{n}">{row}</row>' for n, row in enumerate(rows, 1))
    corner = f"{letter}{len(written[0])}"
    return (
        f'<worksheet {_MAIN}><dimension ref="A1:{corner}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{widths}</cols><sheetData>{body}</sheetData></worksheet>"
    )


def _width(header: str, cells: Array) -> int:
    usual = 18 if cells.dtype.kind == "M" else 10
    return 2 + min(40, max(usual, len(header), *(len(str(cell)) for cell in cells[:200])))


def _cells(column: Array, texts: dict[str, int]) -> list[str]:
    style = 0
    if column.dtype.kind == "M":
        style = _DAY if np.datetime_data(column.dtype)[0] == "D" else _MOMENT
        column = (column - _DAY_ZERO) / np.timedelta64(1, "D")
    cells = column.tolist()
    written = {cell: _cell(cell, texts, style) for cell in dict.fromkeys(cells)}
    return [written[cell] for cell in cells]


def _cell(value: str | float, texts: dict[str, int], style: int) -> str:
    """What follows a cell's address. Text is never a formula, and infinity leaves a cell empty."""
    styled = f' s="{style}"' if style else ""
    if value == "" or not (isinstance(value, str) or math.isfinite(value)):
        return ""
    if isinstance(value, str):
        return f' t="s"{styled}><v>{texts.setdefault(value, len(texts))}</v></c>'
    return f"{styled}><v>{value}</v></c>"


def _strings(texts: Iterable[str]) -> str:
    # Excel would read _x0041_ as the letter A.
    safe = (printable(text[:_CELL_LETTERS], "?") for text in texts)
    literal = (re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(text)) for text in safe)
    entries = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in literal)
    return f"<sst {_MAIN}>{entries}</sst>"


def _relationships(parts: Iterable[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="{name}.xml"/>'
        for n, (name, kind) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _types(parts: Iterable[tuple[str, str]]) -> str:
    vendor = "application/vnd.openxmlformats"
    entries = "".join(
        f'<Override PartName="/xl/{name}.xml" '
        f'ContentType="{vendor}-officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in parts
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{vendor}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{entries}</Types>'
    )
