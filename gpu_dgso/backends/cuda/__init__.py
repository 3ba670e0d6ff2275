"""The CUDA backend. Only `device` and `stream` import CuPy."""
