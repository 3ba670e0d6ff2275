"""Swaps the CUDA runtime calls that CuPy makes for those of a stand-in `Machine`."""

import ctypes
import re

from cupy_backends.cuda.api import runtime

from .machine import CudaError, Event, Stream

# Threads per block, shared memory and warp size, by CUDA's numbers for them.
ATTRIBUTES = {1: 1024, 8: 49152, 97: 65536, 10: 32}
MULTIPROCESSORS = 16
C_TYPES = {"int": ctypes.c_int, "unsigned int": ctypes.c_uint}

ctypes.pythonapi.PyCapsule_GetName.restype = ctypes.c_char_p
ctypes.pythonapi.PyCapsule_GetName.argtypes = [ctypes.py_object]
ctypes.pythonapi.PyCapsule_SetPointer.argtypes = [ctypes.py_object, ctypes.c_void_p]


def replacements(machine):
    attributes = ATTRIBUTES | dict(zip((75, 76), divmod(machine.capability, 10), strict=True))

    def attribute(number, _):
        return machine.multiprocessors if number == MULTIPROCESSORS else attributes.get(number, 0)

    def copy_now(target, source, size, _):
        machine.copy(target, source, size, 0)
        machine.wait(machine.stream(0))

    def destroy(handle):
        machine.context(machine.handles[handle].gpu)
        if isinstance(gone := machine.handles.pop(handle), Stream):
            machine.finish(gone)

    return {
        "getDevice": machine.current,
        "setDevice": machine.choose,
        "getDeviceCount": lambda: len(machine.gpus),
        "getDeviceProperties": lambda n: {"name": b"stand-in device %d" % machine.gpus[n].number},
        "deviceGetAttribute": attribute,
        "_ensure_context": machine.context,
        "deviceSynchronize": machine.wait_for_device,
        "streamCreate streamCreateWithFlags streamCreateWithPriority": lambda *_: machine.new(
            Stream
        ),
        "streamSynchronize": lambda handle: machine.wait(machine.stream(handle)),
        "streamWaitEvent": lambda stream, event, *_: machine.follow(stream, event),
        "eventCreateWithFlags": lambda flags: machine.new(Event, flags),
        "eventRecord": machine.record,
        "eventSynchronize": machine.wait_for_event,
        "eventElapsedTime": machine.milliseconds,
        "streamDestroy eventDestroy": destroy,
        "streamIsCapturing eventQuery pointerGetMemoryType": lambda _: 0,
        "pointerGetAttributes": lambda at: runtime.PointerAttributes(machine.current(), at, at, 0),
        "malloc": machine.allocate,
        "memGetInfo": machine.free_memory,
        "hostAlloc": lambda size, _: machine.allocate(size, pinned=True),
        "free freeHost": machine.free,
        "memcpy": copy_now,
        "memcpyAsync": lambda target, source, size, _, on: machine.copy(target, source, size, on),
    }


def replace_runtime(machine, library):
    relays = (ctypes.py_object * 32).in_dll(library, "relayed")
    slots = iter(range(32))
    for names, function in replacements(machine).items():
        for name in names.split():
            setattr(runtime, name, raising_as_cupy(function))
            # CuPy's compiled modules call each other through these capsules, not by attribute.
            if (capsule := runtime.__pyx_capi__.get(name)) and name != "eventElapsedTime":
                slot = next(slots)
                kind, relays[slot] = for_cython(capsule, getattr(runtime, name))
                table = (ctypes.c_void_p * 32).in_dll(library, f"{kind}_relays")
                ctypes.pythonapi.PyCapsule_SetPointer(capsule, table[slot])
    library.kept_alive = relays


def raising_as_cupy(function):
    def call(*arguments):
        try:
            return function(*arguments)
        except CudaError as error:
            raise runtime.CUDARuntimeError(error.args[0]) from None

    return call


def for_cython(capsule, function):
    """The kind of result that a capsule promises, and `function` as one of six registers."""
    signature = ctypes.pythonapi.PyCapsule_GetName(capsule).decode()
    result, arguments = re.match(r"(.*?) ?\((.*)\)", signature).groups()
    named = [a for a in arguments.split(", ") if a != "void" and "__pyx_" not in a]
    kinds = [C_TYPES.get(kind, ctypes.c_ssize_t) for kind in named]

    def call(*words):
        return function(*(kind(word).value for kind, word in zip(kinds, words, strict=False)))

    return "object" if "PyObject" in result else "handle" if "intptr" in result else "number", call
