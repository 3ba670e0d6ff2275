"""Checks that need a CUDA device. test_device.py runs them in a process of their own."""

from tests import plain

TIMES = plain.random_times(35, 11, seed=5)
