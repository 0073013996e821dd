"""The built-in learning methods, a package each.

Start at a package's `method.py`, which implements `planloop.core.method.Method`, and at its
`settings.py`, which has the `method.*` keys. A `paper/` folder holds the method as it was
published. The rest of the package is the default variant, which is planloop's own.
"""
