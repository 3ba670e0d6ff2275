"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """A file, table, order or setting cannot be used. This `ValueError` names the cause."""


class BackendError(RuntimeError):
    """A GPU or a cluster is missing or has failed. This is a `RuntimeError`."""


class SchedulerLostError(BackendError):
    """The connection to a Dask scheduler has ended."""
