"""The hash behind the kernels' random choices and the beam's duplicates."""

from gpu_dgso.native.jit import helper

LOW_32 = 0xFFFFFFFF


@helper
def mix(value: int) -> int:
    """A one-to-one hash of the low 32 bits."""
    value &= LOW_32
    value = (value ^ value >> 16) * 0x21F0AAAD & LOW_32
    value = (value ^ value >> 15) * 0x735A2D97 & LOW_32
    return value ^ value >> 15
