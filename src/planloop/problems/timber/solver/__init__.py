"""The solvers of `timber`, which need no history."""
