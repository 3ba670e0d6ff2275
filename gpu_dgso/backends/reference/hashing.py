"""The kernels' hash, plainly."""

from gpu_dgso.support.arrays import Record


def mix(value: int) -> int:
    """A one-to-one hash of the low 32 bits."""
    value %= 2**32
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97), (15, 1)):
        value = (value ^ value >> shift) * factor % 2**32
    return value


def draw(state: Record) -> int:
    """A search's next random number."""
    state["random"] = (state["random"] + 0x9E3779B9) % 2**32
    return mix(int(state["random"]))
