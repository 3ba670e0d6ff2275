"""What all kinds of batch share."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from gpu_dgso.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Batch:
    """Independent searches of one kind, which a backend advances side by side."""

    name: ClassVar[str]
    """What timings call this kind."""
    per_search: ClassVar[tuple[str, ...]] = ("states", "orders")
    """The fields that have an entry for each search. All searches share the others."""

    states: Array
    """A record per search. Its field "work" counts what the search has done."""

    @staticmethod
    def nominal_speed(jobs: int, machines: int) -> float:
        """About how much work a core does in a second. It sizes work that has not been timed."""
        return 2e9 / (machines + 3)

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, which: slice | Array) -> Self:
        """Some of the searches: a view for a slice, and otherwise a copy."""
        return replace(self, **{name: getattr(self, name)[which] for name in self.per_search})

    def copy(self) -> Self:
        """Searches that can be advanced without changing these."""
        return replace(self, **{name: getattr(self, name).copy() for name in self.per_search})

    def assign(self, other: Self, which: slice | Array = slice(None)) -> None:
        """Take over what a copy of all the searches, or of some, has found."""
        for name in self.per_search:
            getattr(self, name)[which] = getattr(other, name)
