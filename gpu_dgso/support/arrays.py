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


def narrowest(largest: int, *kinds: Any) -> Any:
    """The first of some integer types that holds `largest` with a value to spare, for "no move"."""
    return next(kind for kind in kinds if largest < np.iinfo(kind).max)
