"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """A file, table, order or setting cannot be used. The message names the cause."""


class BackendError(RuntimeError):
    """The backend that was asked for is missing, or its device failed."""


class SchedulerLostError(BackendError):
    """The connection to a Dask scheduler has ended."""
