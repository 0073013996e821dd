"""A day of deliveries, its check, and its form as arrays for the solvers."""
