"""A learned model of what an assignment costs, in sets of tasks that should stay together."""
