"""The software and hardware that a result was made with."""

import math
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path

from gpu_dgso.version import __version__

_QUOTA_FILES = {
    "sys/fs/cgroup": ["cpu.max"],
    "sys/fs/cgroup/cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}


def library_versions() -> dict[str, str]:
    """The versions of this package, Python, and the computing libraries in use."""
    libraries = (name for name in ("numpy", "numba", "llvmlite", "cupy") if name in sys.modules)
    versions = {str(name): str(getattr(sys.modules[name], "__version__", "")) for name in libraries}
    return {"gpu-dgso": __version__, "python": platform.python_version(), **versions}


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that the tightest control group around this process allows."""
    groups, quotas = [""], []
    with suppress(OSError):
        listing = (root / "proc/self/cgroup").read_text()
        groups += re.findall(r"(?m)^\d+:(?:|.*\bcpu\b.*):/(.*)", listing)
    folders = {folder for group in groups for folder in (Path(group), *Path(group).parents)}
    for folder, (base, names) in product(folders, _QUOTA_FILES.items()):
        with suppress(OSError, ValueError):  # "max" is no quota, and neither is -1.
            texts = ((root / base / folder / name).read_text() for name in names)
            allowed, period = map(int, " ".join(texts).split())
            quotas += [math.ceil(allowed / period)] * (allowed > 0)
    return min(quotas, default=None)


@cache
def processor() -> str:
    """The CPU's model name, or failing that its architecture."""
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
