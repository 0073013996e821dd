"""What all compiled searches share: numba with a cache, random numbers and budgets."""
