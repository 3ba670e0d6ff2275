"""A study's folder: its settings, its instances, and one line per finished run."""

import json
import os
import shlex
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.model.instance import Instance, problem_of, rules_of, stored_problem_of
from gpu_dgso.model.records import stored_instance, with_objective
from gpu_dgso.problem.objective import MAKESPAN
from gpu_dgso.studies.locks import locked
from gpu_dgso.support.interrupts import terminate_as_interrupt
from gpu_dgso.writing.outputs import writing

VERSION = 2
RUNS = "runs.jsonl"

_MANIFEST, _INSTANCES, _SET_ASIDE = "study.json", "instances", "set-aside"


class Folder:
    """The files of one study. `kind` is "study" or "scaling", whose rows differ."""

    def __init__(self, path: str | os.PathLike[str], kind: str, required: tuple[str, ...]) -> None:
        self.path = Path(path)
        self._format, self._required = f"gpu-dgso {kind}", required

    def manifest(self) -> dict[str, Any]:
        """The settings that all runs share, each algorithm's parameters, and the instances."""
        file = self.path / _MANIFEST
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            found, version = manifest["format"], int(manifest["version"])
            parts = "settings", "params", "instances"
            intact = version > VERSION or all(isinstance(manifest[part], dict) for part in parts)
        except OSError as error:
            raise InputError(
                f"{self.path} is not a study folder: {_MANIFEST}: {error.strerror}"
            ) from None
        except (ValueError, KeyError, TypeError):
            intact = False
        if not intact:
            raise InputError(f"{file} is damaged")
        if found != self._format:
            raise InputError(f"{self.path} holds a {found}, not a {self._format}")
        if version > VERSION:
            raise InputError(
                f"{self.path} has format version {version}, which needs a newer gpu-dgso"
            )
        return manifest

    def instance(self, fingerprint: str) -> Instance:
        """The stored times and constraints of an instance."""
        file = self.path / _INSTANCES / f"{fingerprint}.json"
        try:
            return stored_instance(json.loads(file.read_bytes()))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{file} is missing or damaged; rerun the study's command to restore it"
            ) from None

    def rows(self) -> list[dict[str, Any]]:
        """The finished runs. A torn last line is passed over; damage anywhere else is refused."""
        return self._scan()[0]

    @contextmanager
    def claimed(
        self,
        settings: Mapping[str, Any],
        params: Mapping[str, Mapping[str, Any]],
        instances: list[Instance],
        swept: Mapping[str, list[str]] | None = None,
        redo: Collection[str] = (),
    ) -> Iterator[dict[str, Any]]:
        """Hold the folder for a study, which may extend the one in it but not contradict it.

        It gives the settings to go by. `params` are by algorithm, without those that are `swept`.
        The runs of the algorithms in `redo` are set aside.
        """
        with locked(self.path), terminate_as_interrupt():
            manifest = self._extend(settings, params, instances, swept or {}, redo)
            try:
                yield manifest["settings"]
            finally:
                with suppress(OSError, InputError):
                    unsettled = manifest["settings"].get("backend") == "auto"
                    if unsettled and _settle_backend(manifest["settings"], self.rows()):
                        self._write(manifest)

    def append(self, row: Mapping[str, Any]) -> None:
        """Add a finished run, and wait until it is on the disk."""
        with (self.path / RUNS).open("ab") as file:
            file.write(json.dumps(row, allow_nan=False).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def _extend(
        self,
        settings: Mapping[str, Any],
        params: Mapping[str, Mapping[str, Any]],
        instances: list[Instance],
        swept: Mapping[str, list[str]],
        redo: Collection[str],
    ) -> dict[str, Any]:
        settings = json.loads(json.dumps(settings))  # As they will be read: a tuple is a list.
        manifest: dict[str, Any] = {"format": self._format, "version": VERSION}
        manifest |= {"settings": settings, "params": {}, "instances": {}}
        rows, whole_bytes = self._scan()
        if rows or (self.path / _MANIFEST).exists():
            stored = self.manifest()
            # Without a finished run there is nothing to contradict.
            manifest = stored if rows else manifest
        _settle_backend(manifest["settings"], rows)
        if settings.get("backend") == "auto":
            settings["backend"] = manifest["settings"].get("backend")
        # Version 1 knew no other objective, and scaled no other algorithm.
        plain = {"objective": MAKESPAN, "algorithm": "dgso", "evaluations": None}
        objective = settings["objective"]
        self._refuse_conflict("", plain | manifest["settings"], plain | settings)
        manifest["version"] = VERSION
        earlier = {name: manifest["params"].pop(name, None) for name in redo}
        for algorithm, values in params.items():
            # Once a parameter has been swept, any value of it extends the study.
            fixed = manifest["params"].get(algorithm, values)
            fixed = {k: v for k, v in fixed.items() if k not in swept.get(algorithm, [])}
            self._refuse_conflict(
                f"{algorithm}'s ", fixed, values, f"--redo {shlex.quote(algorithm)}"
            )
            manifest["params"][algorithm] = fixed
        for instance in instances:
            fingerprint = problem_of(instance, objective).fingerprint()
            held = manifest["instances"].setdefault(instance.name, fingerprint)
            if held != fingerprint and held != stored_problem_of(instance, objective).fingerprint():
                raise InputError(
                    f"{self.path} has runs of {instance.name!r} with other times or constraints; "
                    "use another folder"
                )

        (self.path / _INSTANCES).mkdir(exist_ok=True)
        for instance in instances:
            file = self.path / _INSTANCES / f"{manifest['instances'][instance.name]}.json"
            content = json.dumps({"times": instance.times.tolist()} | rules_of(instance)).encode()
            if not file.is_file() or file.read_bytes() != content:
                with writing(file) as stream:
                    stream.write(content)
        if any(row["algorithm"] in redo for row in rows if redo):
            whole_bytes = self._set_aside(whole_bytes, manifest | {"params": earlier})
        self._write(manifest)
        with (self.path / RUNS).open("a+b") as runs:
            runs.truncate(whole_bytes)
            runs.seek(max(0, whole_bytes - 1))
            if runs.read(1) not in (b"", b"\n"):
                runs.write(b"\n")
        return manifest

    def _set_aside(self, size: int, manifest: dict[str, Any]) -> int:
        """Move the runs of a manifest's algorithms to a study folder of their own.

        That is written first, so that no stop can lose them. Returns the bytes that are left.
        """
        lines = [
            line + b"\n"
            for line in (self.path / RUNS).read_bytes()[:size].split(b"\n")
            if line.strip()
        ]
        is_moved = [json.loads(line)["algorithm"] in manifest["params"] for line in lines]
        path = next(own for n in count(1) if not (own := self.path / _SET_ASIDE / str(n)).exists())
        shutil.copytree(self.path / _INSTANCES, path / _INSTANCES)
        self._write(manifest, path)
        for folder, moves in (path, True), (self.path, False):
            with writing(folder / RUNS) as stream:
                stream.writelines(
                    line for line, own in zip(lines, is_moved, strict=True) if own == moves
                )
        return (self.path / RUNS).stat().st_size

    def _write(self, manifest: dict[str, Any], folder: Path | None = None) -> None:
        with writing((folder or self.path) / _MANIFEST) as stream:
            stream.write(json.dumps(manifest, indent=1).encode() + b"\n")

    def _refuse_conflict(
        self, owner: str, stored: Mapping[str, Any], wanted: Mapping[str, Any], flag: str = ""
    ) -> None:
        for name, value in stored.items():
            if wanted.get(name) != value:
                made, asked = ("unset" if v is None else v for v in (value, wanted.get(name)))
                raise InputError(
                    f"{self.path} was made with {owner}{name} {made}, not {asked}; "
                    "give the same settings, or use another folder"
                    + f". To run it again and keep the other algorithms, give {flag}"
                    * bool(flag)
                )

    def _scan(self) -> tuple[list[dict[str, Any]], int]:
        """The rows, and how many bytes of the file they take."""
        file, rows, size = self.path / RUNS, [], 0
        if not file.is_file():
            return [], 0
        with file.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                if line.strip():
                    row = self._parse(line)
                    if row is None and lines.peek(1):
                        raise InputError(
                            f"line {number} of {file} is damaged; "
                            "delete it, and its run is repeated"
                        )
                    if row is None:
                        break
                    rows.append(row)
                size += len(line)
        return rows, size

    def _parse(self, line: bytes) -> dict[str, Any] | None:
        try:
            row = json.loads(line)
        except ValueError:
            return None
        if not isinstance(row, dict) or not all(name in row for name in self._required):
            raise InputError(f"{self.path / RUNS} has a line that is not a run of a {self._format}")
        return with_objective(row) if "makespan" in row else row


def _settle_backend(settings: dict[str, Any], rows: list[dict[str, Any]]) -> bool:
    """Replace "auto" with the backend that ran, if all runs had the same."""
    ran = {row["backend"] for row in rows}
    if settled := settings.get("backend") == "auto" and len(ran) == 1:
        settings["backend"] = ran.pop()
    return settled
