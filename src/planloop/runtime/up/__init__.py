"""`planloop up`: the schedules, and the dispatcher that starts their runs."""
