"""The bundled benchmark instances, and recognising published ones in users' files."""

import re

import numpy as np

from gpu_dgso.catalog import carlier, other_rules, taillard
from gpu_dgso.catalog.best_known import BEST_KNOWN, OPEN_BOUNDS
from gpu_dgso.errors import InputError
from gpu_dgso.problem.objective import FLOWTIME, MAKESPAN
from gpu_dgso.problem.shop import BLOCKING, BUFFERED
from gpu_dgso.support.arrays import Array, Ints

__all__ = [
    "BEST_KNOWN",
    "BUNDLED",
    "OPEN_BOUNDS",
    "bundled_group",
    "bundled_name",
    "bundled_times",
    "known_values",
    "recognise",
]

BUNDLED = (*taillard.INSTANCES, *carlier.TIMES)

_FAMILIES = {"taillard": "ta", "carlier": "car"}


def bundled_name(text: str) -> str | None:
    """The bundled instance that `text` names, in any letter case and with any leading zeros."""
    match = re.fullmatch(r"(ta|car)([0-9]{1,3})", text.strip().lower())
    name = match and (f"ta{int(match[2]):03}" if match[1] == "ta" else f"car{int(match[2])}")
    return name if name in BUNDLED else None


def bundled_group(text: str) -> list[str] | None:
    """The bundled names that a name, a family, a size such as 50x20 or a range stands for."""
    text = text.strip().lower()
    if text in _FAMILIES:
        return [each for each in BUNDLED if each.startswith(_FAMILIES[text])]
    if size := re.fullmatch(r"(?:tai?)?([0-9]{1,6})[x×_]([0-9]{1,6})", text):
        wanted = (int(size[1]), int(size[2]))
        names = [each for each in BUNDLED if BEST_KNOWN[each][:2] == wanted]
        if not names:
            raise InputError(
                f"no bundled instance has the size {text}; `gpu-dgso instances` lists them"
            )
        return names
    if span := re.fullmatch(r"(ta|car)([0-9]+)-(?:\1)?([0-9]+)", text):
        first, last = (bundled_name(span[1] + number) for number in (span[2], span[3]))
        if first is None or last is None or first > last:
            raise InputError(f"the range {text} must rise, within ta001-ta120 or car1-car8")
        return list(BUNDLED[BUNDLED.index(first) : BUNDLED.index(last) + 1])
    return [name] if (name := bundled_name(text)) else None


def bundled_times(name: str) -> Ints:
    """The jobs × machines times of a bundled instance."""
    if name in carlier.TIMES:
        return np.array(carlier.TIMES[name])
    return taillard.generate(*taillard.INSTANCES[name])


def known_values(key: str, flow: str) -> dict[str, int]:
    """The best-known value of each objective that has one, for a key in `BEST_KNOWN`."""
    plain = {MAKESPAN: BEST_KNOWN[key][2]} if flow == BUFFERED else {}
    if key not in taillard.INSTANCES:
        return plain
    place = BUNDLED.index(key)
    if flow == BUFFERED:
        return plain | {FLOWTIME: other_rules.FLOWTIMES[place]}
    table = other_rules.BLOCKING_MAKESPANS if flow == BLOCKING else other_rules.NO_WAIT_MAKESPANS
    return {MAKESPAN: table[place]}


def recognise(times: Array, *names: str) -> str | None:
    """The key in `BEST_KNOWN` of a bundled instance with these times, or of another by name."""
    for bundled in BUNDLED:
        if BEST_KNOWN[bundled][:2] == times.shape and np.array_equal(times, bundled_times(bundled)):
            return bundled
    for name in names:
        key = name.lower().removesuffix("_gap").replace("vrf", "vfr")
        if key in BEST_KNOWN and key not in BUNDLED and BEST_KNOWN[key][:2] == times.shape:
            return key
    return None
