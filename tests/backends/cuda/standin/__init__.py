"""Stand-in CUDA devices for tests: real CuPy and NVRTC, host memory, and kernels run by g++.

They show that launch code and kernels are correct. They say nothing about speed.
`install` must run before CuPy is imported, and cannot be undone, so it gets a process of its own.
"""

import os
import sys
from pathlib import Path

from .compiler import Compiler
from .driver import Driver
from .machine import Machine
from .signatures import check_launches


def install(build_folder, style):
    """`style` names the thread order or "sanitised", and may add "exclusive" or "pascal"."""
    assert "cupy" not in sys.modules
    folder = Path(build_folder)
    os.environ.update(CUPY_CACHE_DIR=str(folder / "cupy"), CUPY_ACCELERATORS="")
    # The kernels have other code for the oldest and newest cards, so each style gets its own.
    capability = 60 if "pascal" in style else 120 if "reverse" in style else 75
    machine = Machine(capability, folder if "exclusive" in style else None)
    driver = Driver(machine, Compiler(folder, capability, style), "reverse" in style)

    from .runtime import replace_runtime

    replace_runtime(machine, driver.library)

    import cupy

    # Without this pool, each pinned array is an allocation of its own that can be guarded.
    cupy.cuda.set_pinned_memory_allocator(None)
    check_launches(cupy, driver)
    return driver
