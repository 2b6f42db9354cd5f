"""Threads, processes and Dask behind one pool. It knows nothing of power systems."""
