"""The routing search: ruin and recreate under simulated annealing."""
