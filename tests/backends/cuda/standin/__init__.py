"""A stand-in CUDA device for tests: real CuPy and NVRTC, host memory, and kernels run by g++.

It shows that launch code and kernels are correct. It says nothing about speed or real concurrency.
`install` must run before CuPy is imported, and cannot be undone, so it gets a process of its own.
"""

import os
import sys
from pathlib import Path

from .driver import Driver
from .signatures import check_launches


def install(build_folder, reverse, sanitise):
    assert "cupy" not in sys.modules
    os.environ.update(CUPY_CACHE_DIR=str(Path(build_folder) / "cupy"), CUPY_ACCELERATORS="")
    driver = Driver(Path(build_folder), reverse, sanitise)

    from .runtime import replace_runtime

    replace_runtime()

    import cupy

    # Without CuPy's pool, each array is an allocation of its own that ASan can guard.
    cupy.cuda.set_allocator(None)
    check_launches(cupy, driver)
    return driver
