"""Where task graphs run: on the threads of this process, or on a dask.distributed cluster."""
