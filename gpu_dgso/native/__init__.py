"""What every Numba kernel stands on: compilation and its cache, vector lanes, and threads."""
