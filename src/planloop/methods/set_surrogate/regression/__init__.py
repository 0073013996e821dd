"""Sample assignments, fit the surrogate to them, and minimise it."""
