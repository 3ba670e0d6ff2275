"""Formats that are not read, so that a refusal can name them."""

import io
import re
import zipfile

from gpu_dgso.errors import InputError
from gpu_dgso.support.limits import MAX_FILE_BYTES

_EXPORT, _PACKED = "export the table as .xlsx or .csv", "compressed; unpack it first"
_BY_START = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": _PACKED,
    rb"%PDF": f"a PDF; {_EXPORT}",
    rb"PAR1\x15": "a Parquet file; read it with pandas, and give `load` the DataFrame",
    rb"\x93NUMPY": "a NumPy array; load it, and give it to `Instance`",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened; " + _EXPORT,
    rb"SQLite format 3": f"an SQLite database; {_EXPORT}",
    rb"MATLAB \d": f"a MATLAB .mat file; {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff": f"a picture; {_EXPORT}",
    rb"(?i:\s*<(\?xml|!doctype html|html|table))": f"XML or HTML; {_EXPORT}",
    rb"\s*\[JOBS *= *\d+\]": f"in the tagged format of scheptk; {_EXPORT}",
}
_BY_MEMBER = {
    "header.npy": "a checkpoint, and no instance; give it to solve with --checkpoint",
    "word/document.xml": f"a Word document; {_EXPORT}",
    "Index/Document.iwa": f"a Numbers document; {_EXPORT}",
}
XLSX, CALAMINE, TEXT = "xlsx", "calamine", "text"


def format_of(content: bytes) -> str:
    """Which reader a file needs."""
    for start, kind in _BY_START.items():
        if re.match(start, content[:200].removeprefix(b"\xef\xbb\xbf")):
            raise InputError(f"it is {kind}")
    if not content.startswith(b"PK\x03\x04"):
        return CALAMINE if content.startswith(b"\xd0\xcf\x11\xe0") else TEXT
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except Exception as error:  # zipfile has several for damage.
        raise InputError(f"it is damaged, or is no workbook ({type(error).__name__})") from None
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise InputError(f"it unpacks past the limit of {MAX_FILE_BYTES // 10**6} MB")
    names = {member.filename for member in members}
    for name in names & _BY_MEMBER.keys():
        raise InputError(f"it is {_BY_MEMBER[name]}")
    if names & {"content.xml", "xl/workbook.bin"}:
        return CALAMINE
    if "[Content_Types].xml" not in names:
        raise InputError("it is a zip archive, and no workbook; unpack it first")
    return XLSX
