"""Kernels for flexible shops, which work out whole schedules with one order per lane."""
