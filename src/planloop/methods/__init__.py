"""The built-in methods, found through the `planloop.methods` entry points."""
