"""A pool of workers for any kind of task: processes on this machine, or a Dask cluster."""
