"""Pyomo's `.dat` files, which hold the sets and parameters of an `AbstractModel`."""
