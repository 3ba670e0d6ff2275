"""A flow shop instance: validated times and constraints, and the names that people know them by."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError
from gpu_dgso.model import display
from gpu_dgso.model.closed import checked_closed, spread
from gpu_dgso.model.constraints import Constraints
from gpu_dgso.model.labels import Axis, is_labelled
from gpu_dgso.model.numbers import checked_times, is_dataframe
from gpu_dgso.model.past import Past
from gpu_dgso.model.problems import build_problems, jointly_rounded_problem
from gpu_dgso.problem.calendars import Calendar
from gpu_dgso.problem.objective import MAKESPAN, OBJECTIVES
from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.replanning import ConflictError
from gpu_dgso.problem.shop import BUFFERED
from gpu_dgso.problem.stages import identical_machines
from gpu_dgso.problem.ticks import SIGNIFICANT_DIGITS, is_exact, to_ticks
from gpu_dgso.problem.time_axis import TimeAxis
from gpu_dgso.reading.blocks import Part, Reading
from gpu_dgso.reading.roles.constraints import with_constraints
from gpu_dgso.reading.roles.verdicts import flag
from gpu_dgso.support import checks
from gpu_dgso.support.arrays import Array
from gpu_dgso.support.limits import check_families, check_size


@dataclass
class Origin:
    """Where and how an instance was read, and what is published about it."""

    source: Path | None = None
    """No output may replace this file."""
    notes: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    time_axis: TimeAxis = field(default_factory=TimeAxis)
    best_known: dict[str, float] = field(default_factory=dict)
    """By objective."""
    parts: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacks: dict[str, str] = field(default_factory=dict)
    """See `Reading`."""
    columns: dict[str, list[str | float]] = field(default_factory=dict)
    """By header, the file's own facts about each job, for the outputs."""

    def take(self, reading: Reading, notes: Iterable[str] = ()) -> None:
        """Keep what a reader has found out, and some notes that come after its own."""
        self.notes[:0], self.left_out = [*reading.notes, *notes], reading.left_out()
        self.time_axis, self.parts = reading.options.time_axis, reading.parts
        self.warnings, self.lacks = reading.warnings, reading.lacks
        self.columns = reading.columns


class Instance:
    """A shop to schedule: the time that each job takes on each machine, and the shop's rules.

    Only `times` is needed. A pandas Series or DataFrame is matched by its labels, if they name the
    jobs, machines or families. An instance cannot be changed, and an attribute is None if the shop
    does not have that rule.

    Parameters
    ----------
    times
        The processing times, with a row for each job and a column for each machine in the order in
        which jobs visit them. Give nested lists, an array or a DataFrame. A DataFrame is read like
        a spreadsheet, so columns such as due dates are recognised; `load` takes one too, and has
        options for doubtful cases.
    name
        What results and plots call the instance.
    job_names, machine_names
        Distinct names. By default the jobs are called 1 to n, and the machines M1 to Mm.
    best_known
        A makespan that gaps are measured against. No search reads it.
    due_dates
        When each job should be finished, or None for a job without a due date.
    release_dates
        The earliest start of each job.
    weights
        How much each job counts in flow time and tardiness. The default is 1.
    setups
        The time that a machine needs before a job, whichever job came before. It has the same shape
        as `times`.
    changeovers
        The time that a machine needs to change from the row's family to the column's. Give one
        square matrix for all machines, or one for each machine.
    families
        A label for each job. The rows of `changeovers` follow the order in which the labels first
        appear. Without labels, each job is a family of its own.
    visits
        False where a job skips a machine, in the same shape as `times`. A job with a time of 0 does
        not skip the machine, and still waits for its turn there.
    flow
        "buffered" if jobs can wait between machines, "blocking" if a job holds its machine until
        the next is free, or "no-wait" if a job never waits once it has started.
    stages
        A label for each column of `times`. Neighbouring columns with the same label are parallel
        machines, of which a job takes one. `visits` then says which of them it can use.
    parallel
        A shorter way to give identical parallel machines: how many machines each column stands for,
        or their names. It is a list, or a dict such as ``{"CNC": 2}``, which makes the machines
        "CNC 1" and "CNC 2".
    closed
        The periods in which work pauses, as (start, end) pairs in the unit of the times. Give one
        list for the shop, or a dict of lists by machine or stage. A third number makes a period
        repeat after that long.
    """

    def __init__(
        self,
        times: Any,
        *,
        name: str = "instance",
        job_names: Iterable[object] | None = None,
        machine_names: Iterable[object] | None = None,
        best_known: float | None = None,
        due_dates: Any = None,
        release_dates: Any = None,
        weights: Any = None,
        setups: Any = None,
        changeovers: Any = None,
        families: Iterable[object] | None = None,
        visits: Any = None,
        flow: str = BUFFERED,
        stages: Iterable[object] | None = None,
        parallel: Any = None,
        closed: Any = None,
    ) -> None:
        rules = {"due_dates": due_dates, "release_dates": release_dates, "weights": weights}
        rules |= {"setups": setups, "changeovers": changeovers, "families": families}
        rules |= {"visits": visits, "flow": flow, "stages": stages}
        rules |= {"parallel": parallel, "closed": closed}
        self._origin, self._problems = Origin(), dict[str, Problem]()
        sources: list[Any] = [job_names, times]
        rows = next((source.index for source in sources if is_labelled(source)), None)
        if is_dataframe(times):
            from gpu_dgso.reading.formats.frames import read_frame

            reading = with_constraints(read_frame(times))
            rules |= {key: own for key, own in reading.constraints.items() if rules[key] is None}
            times = reading.times
            self._origin.take(reading)
            job_names = reading.job_names if job_names is None else job_names
            machine_names = reading.machine_names if machine_names is None else machine_names
        given = checked_times(times)
        self._name = str(name)
        self._job_names = _names("job", job_names, len(given), "")
        self._machine_names = _names("machine", machine_names, given.shape[1], "M")
        jobs = Axis("job", self._job_names, job_names is not None, rows)
        machines = Axis("machine", self._machine_names, machine_names is not None)
        self._constraints = Constraints.parse(jobs, machines, **rules)
        if self._constraints.visits is not None:
            given = given * self._constraints.visits
        given = self._take_machines(given, rules["parallel"], rules["closed"])
        ticks, scale = to_ticks(given)
        self._times = scale.values(ticks)
        self._times.flags.writeable = False
        if not is_exact(given, scale.decimals):
            note = f"times rounded to {SIGNIFICANT_DIGITS} digits of the largest"
            self._origin.notes.append(note)
        if best_known is not None:
            value = checks.positive("best_known", best_known)
            self._origin.best_known[MAKESPAN] = int(best_known) if value.is_integer() else value

    def _take_machines(self, times: Array, parallel: Any, closed: Any) -> Array:
        """Returns the times with a column for each machine."""
        stages: Any = self.stages
        if parallel is not None:
            groups = identical_machines(parallel, self._machine_names)
            columns = [k for k, group in enumerate(groups) for _ in group]
            check_size(len(times), len(columns))
            if self.changeovers is not None:
                check_families(self.changeovers.shape[-1], len(times), len(columns))
            times, stages = times[:, columns], [(stages or self._machine_names)[k] for k in columns]
            self._machine_names = _names("machine", chain(*groups), len(columns), "")
            self._constraints = self._constraints.repeated(columns, stages)
        if closed is not None:
            periods = checked_closed(closed, self._machine_names, stages)
            self._constraints = replace(self._constraints, closed=periods)
        return times

    @property
    def times(self) -> Array:
        """The processing times as a read-only array, with a row for each job."""
        return self._times

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return int(self._times.shape[0])

    @property
    def machines(self) -> int:
        """The number of machines."""
        return int(self._times.shape[1])

    @property
    def name(self) -> str:
        """What results and plots call the instance."""
        return self._name

    @property
    def job_names(self) -> tuple[str, ...]:
        """The name of each job."""
        return self._job_names

    @property
    def machine_names(self) -> tuple[str, ...]:
        """The name of each machine."""
        return self._machine_names

    @property
    def best_known(self) -> float | None:
        """The best published makespan, if one is known."""
        return self._origin.best_known.get(MAKESPAN)

    @property
    def due_dates(self) -> Array | None:
        """Each job's due date, which is infinity for a job that has none."""
        return self._constraints.due_dates

    @property
    def release_dates(self) -> Array | None:
        """Each job's release date."""
        return self._constraints.release_dates

    @property
    def weights(self) -> Array | None:
        """Each job's weight."""
        return self._constraints.weights

    @property
    def setups(self) -> Array | None:
        """The set-up times, with a row for each job."""
        return self._constraints.setups

    @property
    def changeovers(self) -> Array | None:
        """The times from the row's family to the column's: one matrix, or one per machine."""
        return self._constraints.changeovers

    @property
    def families(self) -> tuple[str, ...] | None:
        """Each job's family."""
        return self._constraints.families

    @property
    def visits(self) -> Array | None:
        """False where a job skips a machine, with a row for each job."""
        return self._constraints.visits

    @property
    def flow(self) -> str:
        """The rule between machines: "buffered", "blocking" or "no-wait"."""
        return self._constraints.flow

    @property
    def stages(self) -> tuple[str, ...] | None:
        """Each machine's stage, if any stage has several machines."""
        return self._constraints.stages

    @property
    def closed(self) -> dict[str, list[tuple[float, ...]]] | None:
        """The closed periods of each machine that has any."""
        pairs = zip(self._machine_names, self._constraints.closed or (), strict=False)
        return {name: list(own) for name, own in pairs if own} or None

    @property
    def description(self) -> str:
        """What was understood: the size, the rules, and anything that was assumed or left out."""
        size = f"{_count(self.jobs, 'job')} × {_count(self.machines, 'machine')}"
        size += f" in {_count(len(set(self.stages)), 'stage')}" if self.stages else ""
        rules, origin = ", ".join(self._constraints.words()), self._origin
        notes = [
            *[f"with {rules}"] * bool(rules),
            *origin.time_axis.words(not self.closed),
            *origin.notes,
        ]
        return ", ".join([size, "; ".join(notes)]) if notes else size

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out or assumed in reading a file, and could change the answer."""
        return tuple(self._origin.warnings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copied arrays come back writable, though no search would see an edit."""
        self.__dict__.update(state)
        for part in (self._times, *vars(self._constraints).values()):
            if isinstance(part, np.ndarray):
                part.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.description}>{display.warning_lines(self.warnings)}"

    def _repr_html_(self) -> str:
        return display.as_html(f"{self.name}: {self.description}", self.warnings, tables_of(self))


def tables_of(instance: Instance) -> list[display.Listing]:
    """The table as it was understood, any changeovers, each part's role, and what was left out."""
    names = instance.job_names, instance.machine_names
    found = instance._origin.parts, instance._origin.left_out
    return display.listings(instance.times, *names, instance._constraints, *found)


def problem_of(
    instance: Instance, objective: object = MAKESPAN, past: Past | None = None
) -> Problem:
    """The integers that searches work on."""
    name = checks.choice("objective", objective, OBJECTIVES)
    if past:
        return problems_of(instance, (name,), past)[0]
    if name not in instance._problems:
        instance._problems[name] = problems_of(instance, (name,), None)[0]
    return instance._problems[name]


def problems_of(
    instance: Instance, objectives: tuple[str, ...], past: Past | None
) -> list[Problem]:
    """The same in ticks that some objectives share, and after the part of a plan that is past."""
    for name in objectives:
        if (
            OBJECTIVES[name] == "due_dates"
            and instance.due_dates is None
            and instance._origin.parts
        ):
            unknown = f"no part is known to hold them; name one with {flag('COLUMN', 'due')}"
            why = instance._origin.lacks.get("due_dates", unknown)
            raise InputError(f"the objective {name} needs due dates, and {why}")
    try:
        return build_problems(instance.times, instance._constraints, objectives, past)
    except ConflictError as error:
        job, machine = instance.job_names[error.args[0]], instance.machine_names[error.args[1]]
        raise InputError(
            f"{job!r} has started and may not wait, but {machine!r} can no longer take it in time"
        ) from None


def stored_problem_of(instance: Instance, objective: str) -> Problem:
    """The problem that files from version 0.2 refer to, which may have had coarser ticks."""
    with suppress(InputError):
        if not (instance.stages or instance.closed):
            return jointly_rounded_problem(instance.times, instance._constraints, objective)
    return problem_of(instance, objective)


def closed_until(instance: Instance, end: float) -> Array:
    """A row of machine, start and end for each closed period that begins by then."""
    closed, rows = instance._constraints.closed or (), [np.empty((0, 3))]
    spans = {own: Calendar.of(*spread(own, end).T) for own in set(closed)}
    for k, own in enumerate(map(spans.__getitem__, closed)):
        rows.append(np.column_stack([np.full(len(own), k), own.starts, np.minimum(own.ends, end)]))
    return np.concatenate(rows)


def rules_of(instance: Instance) -> dict[str, Any]:
    """The constraints that are set, as JSON can hold them and `Instance` takes them."""
    return instance._constraints.record()


def origin_of(instance: Instance) -> Origin:
    """Whoever reads an instance fills this in."""
    return instance._origin


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _names(kind: str, given: Iterable[object] | None, count: int, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = tuple(map(str, given))
    if len(names) != count:
        raise InputError(
            f"there are {_count(len(names), kind + ' name')} for {_count(count, kind)}"
        )
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"the {kind} name {name!r} is used {uses} times")
    return names
