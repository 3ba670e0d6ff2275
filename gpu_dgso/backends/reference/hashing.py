"""The kernels' hash, plainly."""


def mix(value: int) -> int:
    """A one-to-one hash of the low 32 bits."""
    value %= 2**32
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97), (15, 1)):
        value = (value ^ value >> shift) * factor % 2**32
    return value
