"""What runs on Dask workers: pure functions over arrays, and their compiled kernels.

Nothing here is public API, and nothing here imports `modmap`.
"""

__version__ = "0.3.0"
