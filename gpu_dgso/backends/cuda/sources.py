"""The CUDA sources, and the definitions that specialise them for a table of times."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpu_dgso.shop.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, narrowest

_C_TYPES = {np.uint16: "unsigned short", np.uint32: "unsigned", np.uint64: "unsigned long long"}

# Of a thread's 255 registers, this many may go to one array with a value per machine.
_REGISTERS = 64
# What is left of the 48 KB of shared memory that every GPU offers, after the tile of orders.
_STAGED_BYTES = 43_000


@dataclass(frozen=True)
class Source:
    """One .cu file, with its compile-time definitions."""

    name: str
    definitions: tuple[tuple[str, object], ...] = ()

    @property
    def code(self) -> str:
        """The file's text with the definitions in front."""
        package = Path(__file__).parents[2]
        # A wheel carries the folder inside the package, a checkout beside it.
        folder = (
            package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
        )
        lines = [f"#define {name} {value}" for name, value in self.definitions]
        return "\n".join([*lines, "#line 1", (folder / f"{self.name}.cu").read_text("utf-8")])


DISTANCES = Source("distances")


class MakespanPlan:
    """How `makespans.cu` is specialised, and the table that it reads."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        time = narrowest(int(times.max()), np.uint16, np.uint32, np.uint64)
        self.sum = narrowest(worst_makespan(times), np.uint32, np.uint64)
        self.strips = -(-machines * np.dtype(self.sum).itemsize // (4 * _REGISTERS))
        strip = -(-machines // self.strips)
        per_chunk = 16 // np.dtype(time).itemsize
        self.table = np.zeros((self.strips, jobs, -(-strip // per_chunk) * per_chunk), time)
        for index, table in enumerate(self.table):
            part = times[:, index * strip : (index + 1) * strip]
            table[:, : part.shape[1]] = part
        # Rounding up lets instances of similar size share one compiled kernel.
        room = -(-jobs // 128) * 128
        definitions = {
            "TIME": _C_TYPES[time],
            "SUM": _C_TYPES[self.sum],
            "STRIP": strip,
            "STRIPS": self.strips,
            "STAGED_JOBS": room if room * self.table[0, 0].nbytes <= _STAGED_BYTES else 0,
        }
        self.source = Source("makespans", tuple(definitions.items()))


class InsertionPlan:
    """How `insertion.cu` is specialised, and the tables that it reads."""

    def __init__(self, times: Ints) -> None:
        jobs, machines = times.shape
        self.sum = narrowest(
            worst_makespan(times) + int(times.sum(axis=1).max()), np.uint32, np.uint64
        )
        self.in_registers = machines * np.dtype(self.sum).itemsize <= 4 * _REGISTERS
        sides = np.stack([times, times[:, ::-1]])
        self.tables = np.zeros((2, 2, jobs, -(-machines // 4) * 4), self.sum)
        self.tables[..., :machines] = sides, sides[..., ::-1].cumsum(axis=2)[..., ::-1]
        definitions = {
            "SUM": _C_TYPES[self.sum],
            "MACHINES": machines,
            "IN_REGISTERS": int(self.in_registers),
        }
        self.source = Source("insertion", tuple(definitions.items()))
