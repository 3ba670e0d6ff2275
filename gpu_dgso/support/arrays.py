"""The array types that the modules pass to each other."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Orders: TypeAlias = NDArray[np.uint16]
"""Job indices: one order, or one order per row."""

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint32]
"""Packed rows of flags: flag j is bit j % 32 of word j // 32."""

Array: TypeAlias = NDArray[Any]


def is_on_device(value: object) -> bool:
    """Whether it is an array of CuPy's, or of another library's for CUDA."""
    return hasattr(value, "__cuda_array_interface__")


def on_host(value: Any) -> Any:
    """A copy of a CuPy array; anything else as it is."""
    return value.get() if is_on_device(value) and hasattr(value, "get") else value


def narrowest(largest: int, *kinds: Any) -> Any:
    """The first of some integer types that holds `largest` with a value to spare, for "no move"."""
    return next(kind for kind in kinds if largest < np.iinfo(kind).max)
