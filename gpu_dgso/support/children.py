"""Starting one of the package's modules in another process.

multiprocessing would import the user's script again in each.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

# Linear algebra is never used, so its thread pools would only take memory and cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start_module(
    name: str, variables: Mapping[str, str] | None = None, **streams: Any
) -> subprocess.Popen[bytes]:
    """It finds this very package, and Ctrl-C is its parent's to handle."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    paths += [str(Path(entry).resolve()) for entry in sys.path]  # for a user's algorithm
    own = _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(paths), **(variables or {})}
    command = [sys.executable, "-P", "-m", name]
    return subprocess.Popen(command, env=os.environ | own, start_new_session=True, **streams)
