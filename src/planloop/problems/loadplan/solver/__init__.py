"""The solvers of `loadplan`, which need no history."""
