"""The checkpoints of a study's unfinished runs."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from gpu_dgso.model.instance import problem_of
from gpu_dgso.studies.tasks import Key, StudyRun


class Checkpoints:
    """A folder in the study's own. It is removed when it is empty."""

    def __init__(self, study: Path, settings: Mapping[str, Any]) -> None:
        self._folder, self._paths = study.resolve() / "checkpoints", dict[Key, Path]()
        self._settings = {name: settings[name] for name in settings.keys() - {"backend"}}
        self._fingerprint = cache(lambda own: problem_of(own, settings["objective"]).fingerprint())
        self._folder.mkdir(exist_ok=True)

    def assign(self, run: StudyRun) -> StudyRun:
        """The run with its checkpoint. A user's code may be edited meanwhile, and gets none."""
        if run.method.function:
            return run
        # A folder without a finished run may be taken over by a study with other settings.
        text = json.dumps(
            [run.key, self._fingerprint(run.instance), self._settings], sort_keys=True
        )
        name = hashlib.sha256(text.encode()).hexdigest()[:16]
        self._paths[run.key] = self._folder / f"{name}.npz"
        return replace(run, checkpoint=self._paths[run.key])

    def discard(self, key: Key) -> None:
        """Delete the checkpoint of a run that is stored."""
        with suppress(KeyError, OSError):
            self._paths.pop(key).unlink()

    def close(self) -> None:
        """Remove the folder, unless it holds something."""
        with suppress(OSError):
            self._folder.rmdir()
