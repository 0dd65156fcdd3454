"""One step in time: its length, its stages, the safeguard, obstacles, and the watch for divergence."""
