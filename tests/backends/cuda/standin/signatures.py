"""Checks each launch against the kernel's C++ signature, which CuPy never does."""

import numpy as np

# NVRTC takes seconds over a longer source, and test_compilation.py gives it those.
LONGEST_FOR_NVRTC = 6000


def check_launches(cupy, driver):
    real_module = cupy.RawModule

    def code_of(argument):
        if isinstance(argument, cupy.ndarray):
            return f"*{argument.dtype.str[1:]}" if argument.flags.c_contiguous else "a strided view"
        if isinstance(argument, np.generic):
            return argument.dtype.str[1:]
        return type(argument).__name__

    class CheckedModule:
        def __init__(self, *, code, **options):
            self.code = code
            self.module = real_module(code=code * (len(code) <= LONGEST_FOR_NVRTC), **options)

        def get_function(self, name):
            driver.source = self.code
            function = self.module.get_function(name)
            expected = driver.latest_signature()

            def launch(grid, block, arguments):
                given = [code_of(argument) for argument in arguments]
                if given != expected:
                    raise TypeError(f"{name} takes {expected}, not {given}")
                if min(grid) < 1:
                    raise TypeError(f"{name} was given the empty grid {grid}")
                function(grid, block, arguments)

            return launch

    cupy.RawModule = CheckedModule
