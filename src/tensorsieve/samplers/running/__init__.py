"""Where tasks run: threads or Dask, with checkpoints."""
