"""What went wrong on which GPU."""

from gpu_dgso.errors import BackendError

unchecked: dict[int, str] = {}
"""The latest error of each GPU that has had one since the probe last tried it."""


class DeviceError(BackendError):
    """A failure of one GPU, which others may survive."""

    number = -1


def failure(number: int, message: str) -> DeviceError:
    """The error to raise. It is noted, because CUDA may now refuse all work until Python ends."""
    error = DeviceError(message)
    error.number, unchecked[number] = number, message
    return error
