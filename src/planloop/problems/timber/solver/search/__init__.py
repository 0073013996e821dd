"""The search for a cheap week, in numba."""
