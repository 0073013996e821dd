"""A learned model of what an assignment costs, in sets of tasks that should stay together."""

from planloop.methods.set_surrogate.generic import Assignment, assign

__all__ = ["Assignment", "assign"]
