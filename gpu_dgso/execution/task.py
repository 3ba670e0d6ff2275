"""What a pool needs to know of a task."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias

from gpu_dgso.backends.choosing import Devices
from gpu_dgso.model.instance import Instance

Record: TypeAlias = dict[str, Any]
"""What a task gives."""


@dataclass(frozen=True)
class Failure:
    """A task that gave no record."""

    title: str
    cause: str

    def __str__(self) -> str:
        return f"{self.title} failed: {self.cause}"


@dataclass(frozen=True, eq=False)
class Task(ABC):
    """Work on one instance. It carries all that it needs, so a worker needs no shared folder."""

    instance: Instance
    backend: str
    devices: Devices
    checkpoint: Path | None = field(default=None, kw_only=True)
    """Where long work keeps its state. A pool carries that file to another machine and back."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What messages call it."""

    @abstractmethod
    def perform(
        self, threads: int, is_unwanted: Callable[[], bool] | None = None
    ) -> Record | Failure:
        """Do the work, on `threads` unless the task names its own."""

    @abstractmethod
    def picklable(self) -> Self:
        """The same task, in a form that plain pickle can send."""
