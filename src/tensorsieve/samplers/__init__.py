"""The samplers, the chain loop, and running tasks on threads or Dask."""
