"""The stand-in driver: builds each kernel with g++, and runs it when CuPy launches it."""

import ctypes
import hashlib
import os
import re
import subprocess
import traceback
from pathlib import Path

HERE = Path(__file__).parent
INVALID_VALUE, LAUNCH_FAILED = 1, 719
COMMON = ["-shared", "-fPIC", "-fno-strict-aliasing"]
SANITISERS = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(folder, command, source):
    key = repr((command, source, (HERE / "shim.h").read_text()))
    library = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.so"
    if not library.exists():
        draft = library.with_suffix(f".{os.getpid()}")
        clean = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        subprocess.run(
            [*command, *COMMON, "-o", draft], input=source, text=True, check=True, env=clean
        )
        draft.replace(library)
    return str(library)


class Driver:
    def __init__(self, folder, reverse, sanitise):
        self.folder, self.reverse, self.sanitise = folder, reverse, sanitise
        self.source = None
        """The source of the module whose function is being looked up."""
        self.kernels = []
        self.launches = 0
        self.launches_until_failure = None
        command = ["g++", "-xc", "-", "-Wl,-soname,libcuda.so.1", "-ldl"]
        library = build(folder, command, (HERE / "libcuda.c").read_text())
        self.library = ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
        size, pointer = ctypes.c_size_t, ctypes.POINTER
        self.callbacks = [
            self.hook("on_get_function", self.get_function, pointer(size), ctypes.c_char_p),
            self.hook("on_launch", self.launch, size, pointer(ctypes.c_uint), ctypes.c_uint, size),
        ]

    def hook(self, name, method, *kinds):
        def guarded(*arguments):
            try:
                return method(*arguments)
            except Exception:
                traceback.print_exc()
                return LAUNCH_FAILED

        callback = ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(guarded)
        ctypes.c_void_p.in_dll(self.library, name).value = ctypes.cast(
            callback, ctypes.c_void_p
        ).value
        return callback

    def get_function(self, handle, name):
        source = f'#include "shim.h"\n{self.source}\nEXPORT({name.decode()})'
        options = SANITISERS if self.sanitise else ["-O1"]
        command = ["g++", "-xc++", "-", "-std=c++17", f"-I{HERE}", *options]
        # PyDLL keeps the GIL, so two launches never overlap.
        kernel = ctypes.PyDLL(build(self.folder, command, source))
        kernel.standin_run.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int]
        kernel.standin_signature.restype = ctypes.c_char_p
        self.kernels.append(kernel)
        handle[0] = len(self.kernels)
        return 0

    def latest_signature(self):
        """The parameters of the kernel last looked up, such as ["*u2", "i4"]."""
        return re.findall(r"\*?[iuf]\d", self.kernels[-1].standin_signature().decode())

    def launch(self, handle, shape, shared, arguments):
        self.launches += 1
        if self.launches_until_failure is not None:
            self.launches_until_failure -= 1
            if self.launches_until_failure < 0:
                return LAUNCH_FAILED
        grid, block = shape[:3], shape[3:6]
        if shared or block[0] * block[1] * block[2] > 1024 or max(grid[1:]) > 65535:
            return INVALID_VALUE
        return self.kernels[handle - 1].standin_run(shape, arguments, self.reverse)
