"""The software and hardware that a result was made with."""

import platform
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from gpu_dgso.version import __version__


def library_versions() -> dict[str, str]:
    """The versions of this package, Python, and the computing libraries in use."""
    libraries = (name for name in ("numpy", "numba", "llvmlite", "cupy") if name in sys.modules)
    versions: dict[str, str] = {
        name: str(getattr(sys.modules[name], "__version__", "")) for name in libraries
    }
    return {"gpu-dgso": __version__, "python": platform.python_version(), **versions}


@cache
def processor() -> str:
    """The CPU's model name, or failing that its architecture."""
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
