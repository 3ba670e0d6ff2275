"""The stand-in driver: looks kernels up for CuPy, and queues their launches."""

import ctypes
import re
import traceback
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_uint, c_void_p

from .compiler import HERE
from .machine import INVALID_VALUE, LAUNCH_FAILED, CudaError


class Driver:
    def __init__(self, machine, compiler, reverse):
        self.machine, self.compiler, self.reverse = machine, compiler, reverse
        self.source = None
        """The source of the module whose function is being looked up."""
        self.kernels = []
        source, linking = (HERE / "libcuda.c").read_text(), ["-Wl,-soname,libcuda.so.1", "-ldl"]
        self.library = ctypes.CDLL(compiler.library(source, ["-xc"], linking), ctypes.RTLD_GLOBAL)
        c_int.in_dll(self.library, "device_count").value = len(machine.gpus)
        self.capability = c_int.in_dll(self.library, "capability")
        self.capability.value = machine.capability
        launch = c_size_t, POINTER(c_uint), c_uint, c_size_t, POINTER(c_void_p)
        self.callbacks = [
            self.hook("on_get_function", self.get_function, POINTER(c_size_t), c_char_p),
            self.hook("on_launch", self.launch, *launch),
            self.hook("on_context_state", self.context_state, c_int, POINTER(c_int)),
        ]

    def hook(self, name, method, *kinds):
        def guarded(*arguments):
            try:
                method(*arguments)
            except CudaError as error:
                return error.args[0]
            except Exception:
                traceback.print_exc()
                return LAUNCH_FAILED
            return 0

        callback = ctypes.CFUNCTYPE(c_int, *kinds)(guarded)
        c_void_p.in_dll(self.library, name).value = ctypes.cast(callback, c_void_p).value
        return callback

    def context_state(self, device, active):
        active[0] = self.machine.gpus[device].has_context

    def get_function(self, handle, name):
        gpu = self.machine.context()
        # PyDLL keeps the GIL, so two launches never overlap.
        kernel = ctypes.PyDLL(self.compiler.kernel(self.source, name.decode()))
        kernel.standin_run.argtypes = [c_void_p, c_void_p, c_int]
        kernel.standin_signature.restype = c_char_p
        signature = re.findall(r"\*?[iuf]\d", kernel.standin_signature().decode())
        self.kernels.append((kernel, name.decode(), gpu, signature))
        handle[0] = len(self.kernels)

    def latest_signature(self):
        """The parameters of the kernel last looked up, such as ["*u2", "i4"]."""
        return self.kernels[-1][-1]

    def launch(self, handle, shape, shared, stream, arguments):
        kernel, name, gpu, signature = self.kernels[handle - 1]
        sizes = (c_uint * 6)(*shape[:6])
        if shared or sizes[3] * sizes[4] * sizes[5] > 1024 or max(sizes[1:3]) > 65535:
            raise CudaError(INVALID_VALUE)
        values, addresses = [], []
        for index, kind in enumerate(signature):
            values.append(ctypes.string_at(arguments[index], 8 if "*" in kind else int(kind[1])))
            if "*" in kind:
                addresses.append(int.from_bytes(values[-1], "little"))
        copies = (c_char_p * len(values))(*values)
        self.machine.launch(
            name, gpu, stream, addresses, lambda: kernel.standin_run(sizes, copies, self.reverse)
        )
