"""The CUDA backend. Only `launches` and `device` import CuPy."""
