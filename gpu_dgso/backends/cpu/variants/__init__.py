"""Kernels for every `Variant`, which share the one recurrence in `line`."""
