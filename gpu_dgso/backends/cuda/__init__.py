"""The CUDA backend. Only `backend` and `device` import CuPy."""
