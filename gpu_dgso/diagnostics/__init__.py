"""Checking and timing the kernels, for `doctor`, `speed` and `scaling`."""
