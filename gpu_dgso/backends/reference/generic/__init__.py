"""Kernels for every other objective and rule."""
