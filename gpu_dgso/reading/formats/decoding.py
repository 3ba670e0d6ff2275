"""From a file's bytes to its text."""

import codecs
import re

from gpu_dgso.errors import InputError
from gpu_dgso.reading.vocabulary import Heading, heading_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = "cp1252 cp1250 gb18030 cp1251 cp932 cp949 big5 cp1254 cp1253"
_SAMPLE = 2**16


def decode(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed. A guess can only change names."""
    notes: tuple[str, ...] = ()
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        encoding = _guess_code_page(content)
        notes = (f"text read as {encoding} (--encoding overrides)",)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not valid {encoding}; name the encoding with --encoding"
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is no text file, workbook or JSON: it holds binary data")
    for invisible in "\ufeff\u200b\u200e\u200f\u2060":
        text = text.replace(invisible, "")
    return text, notes


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_SAMPLE]
    if len(head) >= 4 and head.count(0) > len(head) // 5 and not content.endswith(b"\0" * 4):
        width = 32 if head.count(0) > len(head) * 0.55 else 16
        return f"utf-{width}-{'le' if head[1::2].count(0) > head[::2].count(0) else 'be'}"
    try:
        content.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the encoding, and would drown the few names that do.
    labels = re.split(rb"[,;\t\r\n\"]", content[:_SAMPLE].rsplit(b"\n", 1)[0])
    sample = b"\n".join(dict.fromkeys(label for label in labels if not label.isascii()))
    known_words = {}
    for page in _CODE_PAGES.split():
        try:
            lines = sample.decode(page).split("\n")
        except UnicodeError:
            continue
        known_words[page] = sum(heading_of(line) != Heading.UNKNOWN for line in lines[:200])
    pages = [page for page, count in known_words.items() if count == max(known_words.values())]
    matches = list(from_bytes(sample, cp_isolation=pages)) if len(pages) > 1 else []
    if not matches:
        return pages[0] if pages else "latin-1"
    # On a few words the language statistics are noise, so the commonest clean page wins.
    least = min(match.chaos for match in matches)
    clean = {page for m in matches if m.chaos <= least + 0.02 for page in m.could_be_from_charset}
    odd = "[A-Za-z][¹³£¥¿¯œŒŸ]|[¹³£¥¯ŒŸ][a-z]"
    if "cp1252" in clean and re.search(odd, sample.decode("cp1252")):
        clean.discard("cp1252")  # Central European letters turn into these signs.
    return next((page for page in pages if page in clean), pages[0])
