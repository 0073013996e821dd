"""The built-in problems, found through the `planloop.problems` entry points."""
