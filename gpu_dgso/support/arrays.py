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
Record: TypeAlias = Any
"""One element of a structured array. Writing to its fields changes the array."""


def record_of(*fields: str) -> np.dtype[Any]:
    """The type of a record whose fields are all 64-bit integers."""
    return np.dtype([(name, np.int64) for name in fields], align=True)


def as_table(array: Array) -> Array:
    """Such records as a view with a column per field; any other array as it is."""
    return array[..., None].view(np.int64) if array.dtype.names else array


def is_on_device(value: object) -> bool:
    """Whether it is an array of CuPy's, or of another library's for CUDA."""
    return hasattr(value, "__cuda_array_interface__")


def on_host(value: Any) -> Any:
    """A copy of a CuPy array; anything else as it is."""
    return value.get() if is_on_device(value) and hasattr(value, "get") else value


def narrowest(largest: int, *kinds: Any) -> Any:
    """The first of some integer types that holds `largest` with a value to spare, for "no move"."""
    return next(kind for kind in kinds if largest < np.iinfo(kind).max)
