"""The solvers of `picking`, which need no history."""
