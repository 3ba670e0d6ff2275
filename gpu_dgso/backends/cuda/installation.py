"""What NVIDIA's driver and pip have to say. None of it imports CuPy or occupies a GPU."""

import ctypes
import importlib.metadata
import os
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

_CAPABILITY = 75, 76  # The CUdevice_attribute of its major and its minor number.


@dataclass(frozen=True)
class Driver:
    """NVIDIA's driver."""

    version: tuple[int, int]
    """The latest CUDA that it supports, which nvidia-smi shows."""
    capabilities: tuple[int, ...]
    """Of each GPU that this process sees, such as 75 for a T4."""
    error: str | None = None
    """Why it does not start."""
    process: int = field(default_factory=os.getpid)
    """The one that started it."""


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


@cache
def find_driver() -> Driver | None:
    """The driver, if there is one."""
    try:
        library = _library()
    except OSError:
        return None

    def ask(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        getattr(library, function)(ctypes.byref(answer), *arguments)
        return answer.value

    def capability(device: int) -> int:
        major, minor = (ask("cuDeviceGetAttribute", part, device) for part in _CAPABILITY)
        return 10 * major + minor

    version = divmod(ask("cuDriverGetVersion") // 10, 100)
    if status := library.cuInit(0):
        name = ctypes.c_char_p()
        library.cuGetErrorName(status, ctypes.byref(name))
        return Driver(version, (), name.value.decode() if name.value else f"error {status}")
    devices = (ask("cuDeviceGet", number) for number in range(ask("cuDeviceGetCount")))
    return Driver(version, tuple(map(capability, devices)))


def has_context(number: int) -> bool:
    """Whether this process already occupies a GPU."""
    device, flags, active = ctypes.c_int(), ctypes.c_uint(), ctypes.c_int()
    _library().cuDeviceGet(ctypes.byref(device), number)
    _library().cuDevicePrimaryCtxGetState(device, ctypes.byref(flags), ctypes.byref(active))
    return bool(active.value)


def visible_gpus() -> list[str]:
    """For each GPU that this process sees, the CUDA_VISIBLE_DEVICES that shows it alone."""
    driver, listed = find_driver(), os.environ.get("CUDA_VISIBLE_DEVICES")
    count = len(driver.capabilities) if driver else 0
    names = map(str, range(count)) if listed is None else listed.split(",")
    return [name.strip() for name in names][:count]


def cupy_wheels() -> dict[str, str]:
    """The installed CuPy distributions, and their versions."""
    installed = importlib.metadata.distributions()
    found = {(each.name or "").replace("_", "-"): each.version for each in installed}
    return {name: found[name] for name in sorted(found) if name.split("-")[0] == "cupy"}


def prefer_matching_nvrtc() -> None:
    """CuPy for CUDA 12 would take NVRTC 13 if both are installed, unless 12 is loaded already."""
    with suppress(importlib.metadata.PackageNotFoundError, OSError):
        for needed in ("cupy-cuda12x", "nvidia-cuda-nvrtc"):
            importlib.metadata.distribution(needed)
        for file in importlib.metadata.files("nvidia-cuda-nvrtc-cu12") or []:
            if file.name in ("libnvrtc.so.12", "nvrtc64_120_0.dll"):
                ctypes.CDLL(str(file.locate()))
