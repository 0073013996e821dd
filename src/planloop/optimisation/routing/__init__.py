"""Vehicle routing on numbered nodes, for every problem that needs it."""
