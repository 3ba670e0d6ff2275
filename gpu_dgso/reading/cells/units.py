"""Units in labels, and durations in cells."""

import re
from functools import lru_cache
from typing import NamedTuple

from gpu_dgso.problem.time_axis import SECONDS, UNITS

FOREIGN, UNSURE = "no unit of time", "m"
"""Beside the keys of `SECONDS`. The second may be minutes or metres."""

_FOREIGN = r"[cmk]m|k?g|t|lbs?|m?l|m[²³]|ft|inch|pcs?|pieces|stk|eur|usd|gbp|kwh?|°[cf]|[%€$£¥]"
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([^\s()\[\]/.]+)\.?\s*(?:(?:/|per )[^)\]]*)?[)\]]")
# "Line d" and "Second" are names, so fewer words count without brackets.
_TRAILING = re.compile(
    r"(?:[^\W\d]{2}|\d)(?<!ine)(?<!age)(?<!ion)[ _,/]+([hs])$"
    r"|(?i:\w[ _,/]+(ms|secs?|mins?|hrs?|days|weeks)\.?$|(seconds|minutes|hours)$)"
)
_MEASURE = re.compile(r"(?i)(?:^|[^\W\d][ _,/]+)([cm]m|kg|pcs|stk|eur|usd|kwh|[%€$£])\.?$")
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_TERM = re.compile(r"([0-9][0-9.,]{0,20})\s?([^\W\d_]*)\.?\s*")
_PERIOD = r"(?:h|hrs?|hour|min|minute|s|sec|second|day|shift|week|std|stunde)"
_PIECE = r"(?:pcs?|pieces?|units?|parts?|items?|ea|each|stk|stück|pièce|pieza|peça|pezzo|szt)"
_EACH, _END = r"(?:/ ?|(?<![^\W_])(?:per|pro|je|par|por)[ _]+)", r"\.?(?![^\W_])"
_RATE = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:per|pro|par|por)[ _]+|(?:{_PIECE}|kg|t|m|l)s? ?/ ?){_PERIOD}{_END}"
)
_PER_PIECE = re.compile(rf"(?i){_EACH}(?:(\d{{1,6}}) ?)?{_PIECE}{_END}|(?<![^\W_])each{_END}")
_PER_OTHER = re.compile(
    rf"(?i)(?<![^\W_])(?:{_PERIOD}|time)s?\.?[ _]*{_EACH}"
    r"(?:(\d{1,6})(?![\w²³])|(\d{0,6}) ?([^\W\d_][\w²³]*))"
)
_WHOLE = r"batch|order|job|lot|load|op|operation|task|run|setup|change\w*|machine|stage"
_ISO = re.compile(r"P(?:([\d.]+)D)?T(?=\d)(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?")
_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}


class Per(NamedTuple):
    """A time is for so many pieces, or for so much of what the noun names."""

    size: int = 1
    noun: str = ""


def narrow(label: str) -> str:
    """With ordinary letters and marks for the full-width ones of East Asian keyboards."""
    return label.translate(_FULL_WIDTH)


def per_of(label: str) -> Per | None:
    """What the times under a label such as "Saw (min/pc)" are for, unless for a whole job."""
    label = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", narrow(label[:200]))
    if match := _PER_PIECE.search(label):
        return Per(int(match[1] or 1) or 1)
    if (match := _PER_OTHER.search(label)) and not re.fullmatch(_WHOLE, (match[3] or "").lower()):
        is_period = re.fullmatch(_PERIOD, (match[3] or "").lower())
        return None if is_period else Per(int(match[1] or match[2] or 1) or 1, match[3] or "")
    return Per() if re.search(r"(?i)\b(unit|piece)[ _]time|stückzeit", label) else None


def is_per_job(label: str) -> bool:
    """Whether a label such as "Oven (min/batch)" says that its times are a whole job's."""
    return bool(re.search(rf"(?i){_EACH}({_WHOLE})", label))


def without_per(label: str) -> str:
    """A label without its "per piece"."""
    return _PER_PIECE.sub(" ", label) if _PER_PIECE.search(label, 1) else label


def is_rate(label: str) -> bool:
    """Whether a label such as "parts_per_hour" or "Saw (pcs/h)" says how much is done in a time."""
    return bool(_RATE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])))


def _unit(word: str) -> str | None:
    """A capital letter alone is a name, as in "Press (D)"."""
    return UNSURE if word == UNSURE else UNITS.get(word.lower() if len(word) > 1 else word)


@lru_cache(maxsize=4096)
def unit_of(label: str) -> str | None:
    """The unit that a label such as "Dry (h)" or "Length mm" states."""
    for word in _BRACKETED.findall(label := narrow(label[:200])):
        if clock := re.fullmatch(r"(?i)(h+):mm(:ss)?|m+:ss", word):
            return "h" if clock[1] else "min"
        if _unit(word) or re.fullmatch(_FOREIGN, word.lower() if len(word) > 1 else word):
            return _unit(word) or FOREIGN
    if match := _TRAILING.search(without_per(label).strip(" _")):
        return _unit(match[match.lastindex or 0])
    return FOREIGN if _MEASURE.search(label) and label not in ("MM", "CM") else None


def is_measure(text: str) -> bool:
    """Whether a cell is an amount of something else, such as "30 mm" or "$5"."""
    return bool(re.fullmatch(rf"(?i)[\d.,]+ ?(?:{_FOREIGN})|[€$£¥] ?[\d.,]+", text))


@lru_cache(maxsize=2**14)
def is_skip(cell: object) -> bool:
    """Whether a cell says that there is no such operation."""
    return isinstance(cell, str) and bool(re.fullmatch(r"(?i)[-–—−]{1,3}|n/a|n\.a\.?", cell))


def terms_of(text: str, unit: str | None = None) -> list[tuple[str, str]]:
    """The numbers and units of "1h 20min", "PT80M" or "1:20". Among minutes, 1:20 is 80 s."""
    if iso := _ISO.fullmatch(text):
        return [term for term in zip(iso.groups(), ("d", "h", "min", "s"), strict=True) if term[0]]
    if clock := _CLOCK.fullmatch(text):
        units = ("min", "s") if unit == "min" and not clock[3] else ("h", "min", "s")
        terms = list(zip(clock.groups("00"), units, strict=False))
        return terms[:2] if clock[3] in (None, "00") else terms
    found = _TERM.findall(text) if text[:1].isdigit() and not _TERM.sub("", text) else []
    terms = [(number, _unit(word) or word) for number, word in found]
    if len(terms) == 1 and terms[0][1] == UNSURE:
        return terms
    # Beside hours or seconds, "20m" and the "20" of "1h20" are minutes.
    terms = [(n, "min" if len(terms) > 1 and u in ("", UNSURE) else u) for n, u in terms]
    sizes = [SECONDS.get(own, 0) for _, own in terms]
    return terms if all(sizes) and sizes == sorted(set(sizes), reverse=True) else []
