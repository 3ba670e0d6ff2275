"""The CUDA sources, and what their specialisations share."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso.problem.bounds import worst_makespan
from gpu_dgso.support.arrays import Ints, narrowest

C_TYPES = {
    np.uint8: "unsigned char",
    np.uint16: "unsigned short",
    np.uint32: "unsigned",
    np.uint64: "unsigned long long",
}

OPTIONS = ("--std=c++17", "--fmad=false")
"""The beam's scores must round as the CPU's do, so only what the source fuses is fused."""
CUPY_OPTIONS = ("-ftz=true",)
"""CuPy adds these to every compilation. So no score may depend on a subnormal float."""

REGISTERS = 64
"""Of a thread's 255 registers, this many may go to one array with a value per machine."""
SCRATCH_BYTES = 2**28
"""The scratch memory that one launch may take."""
PINNED_BYTES = 2**25
"""The largest host array that is pinned. The system can never swap such memory out."""

Scratch = dict[str, tuple[int, Any]]
"""The length and type of each of a kernel's scratch arrays, in the order of its arguments."""


@dataclass(frozen=True)
class Source:
    """One .cu file, with its compile-time definitions."""

    path: str
    """Within `kernels/`, and without the suffix."""
    definitions: tuple[tuple[str, object], ...] = ()

    @classmethod
    def of(cls, path: str, **definitions: object) -> "Source":
        """The same, with the definitions by name."""
        return cls(path, tuple(definitions.items()))

    @property
    def name(self) -> str:
        """The file's, without its folder."""
        return self.path.rpartition("/")[2]

    @property
    def code(self) -> str:
        """The file's text with the definitions in front. CuPy's cache goes by this text alone."""
        lines = [f"#define {name} {value}" for name, value in self.definitions]
        return "\n".join([*lines, _with_headers(f"{self.path}.cu")])


def sum_type(times: Ints) -> Any:
    """The type that holds any makespan with one more job's times added."""
    return narrowest(worst_makespan(times) + int(times.sum(axis=1).max()), np.uint32, np.uint64)


def scratch_bytes(arrays: Scratch) -> int:
    """Their size in all."""
    return sum(length * np.dtype(kind).itemsize for length, kind in arrays.values())


def _with_headers(name: str) -> str:
    package = Path(__file__).parents[2]
    # A wheel carries the folder inside the package, a checkout beside it.
    folder = package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate((folder / name).read_text("utf-8").splitlines(), 1):
        header = re.fullmatch(r'#include "(.+)"', line)
        lines += [_with_headers(header[1]), f'#line {number + 1} "{name}"'] if header else [line]
    return "\n".join(lines)
