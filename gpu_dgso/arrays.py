"""Names for the array types that the modules pass to each other."""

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
