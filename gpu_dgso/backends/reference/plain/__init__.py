"""Kernels for the plain makespan."""
