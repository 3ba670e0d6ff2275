"""`load`: instances from bundled names, files and DataFrames."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_dgso import catalog
from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, origin_of
from gpu_dgso.model.numbers import is_dataframe
from gpu_dgso.model.published import published_values
from gpu_dgso.model.records import from_document
from gpu_dgso.model.result import Result
from gpu_dgso.reading.blocks import Entry, Reading, ReadOptions
from gpu_dgso.reading.formats.decoding import decode
from gpu_dgso.reading.formats.frames import read_frame
from gpu_dgso.reading.formats.inputs import naming, parse_json, read_bytes, read_entries
from gpu_dgso.reading.roles.constraints import with_constraints


def load(
    source: Any,
    *,
    select: int | str | None = None,
    rows: str | None = None,
    header: bool | None = None,
    machines: Iterable[str | int] | None = None,
    ignore: Iterable[str | int] | None = None,
    roles: Mapping[str, str] | None = None,
    totals: bool | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    flow: str | None = None,
    blanks: str | None = None,
    unit: str | None = None,
    start: Any = None,
    parallel: Any = None,
    shifts: Any = None,
    closed: Any = None,
) -> Instance:
    """Load a bundled `Instance`, or read one from a file or a DataFrame.

    The format is worked out from the content, and the instance's ``description`` says what was
    understood. The options settle what a file leaves open. Messages name them as command-line
    flags: ``--rows machines`` is ``rows="machines"``, and ``--no-header`` is ``header=False``.

    Parameters
    ----------
    source
        "ta001" to "ta120" or "car1" to "car8" in any letter case, a path, or a DataFrame.
    select
        The instance or sheet to read: its name, or its number, counted from 1. The default is the
        first that holds times.
    rows
        Whether the file's rows are "jobs" or "machines".
    header
        Whether the first row is a header or a line with the size, and so holds no times.
    machines
        The columns that are machines, in the order in which jobs visit them. Give their headers, or
        their numbers, counted from 1.
    ignore
        What to leave out: columns, jobs, sheets, keys, or a whole rule such as "changeovers".
    roles
        What some columns, rows, keys or sheets hold, by their names, as in ``{"Need by": "due"}``.
        The roles are "machine", "time", "setup", "changeovers", "due", "release", "weight",
        "quantity", "family", "parallel", "shifts", "closed", "name", "step" and "other". A set-up
        or changeover may name its machine, as in "Saw setup".
    totals
        Whether a row or column that is the sum of the others is a total.
    layout
        "wide" if each row is a job, or "long" if each row is one operation.
    decimal, separator, encoding
        The decimal mark, the character between cells, and the text's encoding.
    flow
        "buffered", "blocking" or "no-wait". It overrides what the file says.
    blanks
        "skip" if an empty cell means that the job skips that machine, as a dash does. By default an
        empty cell is an error, which is "refuse".
    unit
        The unit of numbers that state none, which is also the unit of the results: "ms", "s",
        "min", "h", "d" or "wk".
    start
        When the plan starts, such as "2027-01-04 06:00". With it, calendar dates can be read, and
        the timetable has clock times.
    parallel
        How many machines some stages have, as in ``{"CNC": 2}``, or a list with a count for every
        stage. If the file has the columns "CNC 1" and "CNC 2", those are the machines. Otherwise
        the column "CNC" stands for identical machines.
    shifts
        When the machines work, such as "Mon-Fri 06:00-22:00". It needs `start`. For single machines
        or stages, give a dict by their names, in which the key None means all machines.
    closed
        A list of days such as "2027-03-26", of periods such as "2027-03-24 10:00 to 14:00", or of
        (start, end) pairs. It may be a dict of such lists, as for `shifts`.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in two ways.
    """
    options = ReadOptions.parse(
        rows=rows,
        header=header,
        machines=machines,
        ignore=ignore,
        roles=roles,
        totals=totals,
        layout=layout,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        flow=flow,
        blanks=blanks,
        unit=unit,
        start=start,
        parallel=parallel,
        shifts=shifts,
        closed=closed,
    )
    return load_with(source, select, options)


def load_with(source: Any, select: int | str | None, options: ReadOptions) -> Instance:
    """The same, with checked options."""
    if is_dataframe(source):
        return _instance(read_frame(source, options), None, "instance", None, ())
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"load takes a name, a path or a DataFrame; use Instance for a {type(source).__name__}"
        )
    if bundled := _bundled(source):
        if select is not None or options != options.for_any_source():
            raise InputError(
                f"{bundled} is bundled, and the options for reading files do not apply to it"
            )
        return load_bundled(bundled, options)
    file = _File(source, replace(options, selects=select is not None))
    with naming(file.path):
        return file.instance(file.find(select), chosen=select is not None)


def load_bundled(name: str, options: ReadOptions) -> Instance:
    """A bundled instance, with the flow, machines and calendar of `options`."""
    return _instance(Reading(catalog.bundled_times(name), options), name, name, None, ())


def load_all(path: Path, select: int | str | None, options: ReadOptions) -> list[Instance]:
    """The selected instance of a file or, with no selection, all of them."""
    file = _File(path, replace(options, selects=True, matched=set()))
    with naming(path):
        indices = file.likely if select is None else [file.find(select)]
        return [file.instance(index, chosen=True) for index in indices]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a `Result` back from JSON.

    The value of its order is worked out again, and a file that contradicts itself is refused.

    Parameters
    ----------
    path
        A .json file that `Result.save` or ``--output`` wrote.
    """
    with naming(Path(path)):
        return Result(**from_document(parse_json(decode(read_bytes(Path(path)), None)[0])))


def as_instance(source: Any) -> Instance:
    """An instance from anything that `load` or `Instance` takes."""
    if isinstance(source, Instance):
        return source
    readable = isinstance(source, str | os.PathLike) or is_dataframe(source)
    return load(source) if readable else Instance(source)


def _bundled(source: str | os.PathLike[str]) -> str | None:
    """A file wins over a bundled name, since it is what its owner means."""
    name = catalog.bundled_name(os.fspath(source))
    return None if name is None or Path(source).is_file() else name


class _File:
    def __init__(self, source: str | os.PathLike[str], options: ReadOptions) -> None:
        self.path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path raises for "~$draft.xlsx")
        if not os.path.exists(self.path):  # noqa: PTH110 (Path raises for an overlong name)
            raise InputError(
                f"{os.fspath(source)!r} is neither a file nor a bundled instance (ta001-ta120, "
                "car1-car8)"
            )
        with naming(self.path):
            self.entries, self.notes = read_entries(self.path, options)
        self.likely = [index for index, entry in enumerate(self.entries) if entry.is_likely]

    def find(self, select: int | str | None) -> int:
        if select is None:
            return self.likely[0]
        wanted, count = str(select).strip().lower(), len(self.entries)
        names = [(entry.name or "").lower() for entry in self.entries]
        if isinstance(select, str) and wanted in names:
            return names.index(wanted)
        if wanted in map(str, range(1, count + 1)):
            return int(wanted) - 1
        if bundled := catalog.bundled_name(wanted):
            for index, entry in enumerate(self.entries):
                if catalog.recognise(entry.read().times) == bundled:
                    return index
        named = ", ".join(entry.name for entry in self.entries[:40] if entry.name)
        raise InputError(
            f"--select takes a number from 1 to {count}{f' or one of {named}' * bool(named)}; "
            f"not {select!r}"
        )

    def instance(self, index: int, chosen: bool) -> Instance:
        entry: Entry = self.entries[index]
        count = 1 if self.likely == [index] else len(self.entries)
        stem, notes = self.path.stem, list(self.notes)
        name = None if entry.is_sheet else entry.name
        if count > 1:
            kind = f"sheet {entry.name!r}, number" if entry.is_sheet else "instance"
            hint = " (--select picks another)" * (not chosen)
            notes.append(f"{kind} {index + 1} of {count}{hint}")
        fallback = f"{stem}:{entry.name or index + 1}" if count > 1 else stem
        name = name or (stem if count == 1 else None)
        return _instance(entry.read(), name, fallback, self.path.resolve(), notes)


def _instance(
    reading: Reading, name: str | None, fallback: str, path: Path | None, notes: Iterable[str]
) -> Instance:
    """A recognised instance without a name of its own takes the published one."""
    reading = with_constraints(_upright(reading))
    options = reading.options
    names = {"job_names": reading.job_names, "machine_names": reading.machine_names}
    given: dict[str, Any] = reading.constraints | names
    given |= {"flow": options.flow} if options.flow else {}
    instance, extra = Instance(reading.times, name=name or fallback, **given), []
    key = catalog.recognise(instance.times, name or "", path.stem if path else "")
    if known := published_values(instance, key):
        instance = Instance(reading.times, name=name or str(key), **given)
        extra = [f"recognised as {key}"] * (key != instance.name.lower())
    origin = origin_of(instance)
    origin.source, origin.best_known = path, known
    origin.take(reading, [*notes, *extra])
    return instance


def _upright(reading: Reading) -> Reading:
    """A table whose transpose is a bundled instance has settled its orientation."""
    if reading.doubt and catalog.recognise(reading.times.T):
        reading.job_names, reading.machine_names = reading.machine_names, reading.job_names
        reading.times = reading.times.T
        return reading.oriented(reading.doubt, True)
    return reading
