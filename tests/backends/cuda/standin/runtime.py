"""Swaps the CUDA runtime calls that CuPy makes for ones that use host memory."""

import ctypes
import re

from cupy_backends.cuda.api import runtime

# A small T4: compute capability, threads per block, shared memory, multiprocessors, warp size.
ATTRIBUTES = {75: 7, 76: 5, 1: 1024, 8: 49152, 97: 65536, 16: 1, 10: 32}
C_TYPES = {
    "int": ctypes.c_int,
    "intptr_t": ctypes.c_ssize_t,
    "size_t": ctypes.c_size_t,
    "unsigned int": ctypes.c_uint,
    "PyObject *": ctypes.py_object,
}

libc = ctypes.CDLL(None)
libc.memalign.restype = ctypes.c_ssize_t
libc.memalign.argtypes = [ctypes.c_size_t] * 2
libc.free.restype = None
libc.free.argtypes = [ctypes.c_void_p]
ctypes.pythonapi.PyCapsule_GetName.restype = ctypes.c_char_p
ctypes.pythonapi.PyCapsule_GetName.argtypes = [ctypes.py_object]
ctypes.pythonapi.PyCapsule_SetPointer.argtypes = [ctypes.py_object, ctypes.c_void_p]

kept_alive = []


def allocate(size, *_):
    address = libc.memalign(256, size)
    ctypes.memset(address, 0xA5, size)  # Device memory does not start out as zeros.
    return address


def copy(target, source, size, *_):
    ctypes.memmove(target, source, size)


def fill(target, value, size, *_):
    ctypes.memset(target, value, size)


def returning(value):
    return lambda *_: value


REPLACEMENTS = {
    "setDevice _ensure_context deviceSynchronize streamSynchronize streamDestroy": returning(None),
    "eventRecord eventDestroy eventSynchronize": returning(None),
    "getDevice streamIsCapturing eventQuery pointerGetMemoryType": returning(0),
    "getDeviceCount eventCreateWithFlags": returning(1),
    "getDeviceProperties": returning({"name": b"stand-in device"}),
    "deviceGetAttribute": lambda attribute, _: ATTRIBUTES.get(attribute, 0),
    "pointerGetAttributes": lambda address: runtime.PointerAttributes(0, address, address, 0),
    "malloc hostAlloc": allocate,
    "free freeHost": lambda address: libc.free(address),
    "memcpy memcpyAsync": copy,
    "memset memsetAsync": fill,
}


def replace_runtime():
    for names, function in REPLACEMENTS.items():
        for name in names.split():
            setattr(runtime, name, function)
            if name in runtime.__pyx_capi__:
                replace_export(runtime.__pyx_capi__[name], function)


def replace_export(capsule, function):
    """CuPy's compiled modules call each other through these capsules, not through attributes."""
    signature = ctypes.pythonapi.PyCapsule_GetName(capsule).decode()
    result, arguments = re.match(r"(.*?) ?\((.*)\)", signature).groups()
    kinds = [C_TYPES[a] for a in arguments.split(", ") if a != "void" and "skip_dispatch" not in a]
    callback = ctypes.PYFUNCTYPE(C_TYPES.get(result, ctypes.py_object), *kinds)(function)
    kept_alive.append(callback)
    ctypes.pythonapi.PyCapsule_SetPointer(capsule, ctypes.cast(callback, ctypes.c_void_p))
