"""Vehicle routing with time windows and two-dimensional loading constraints (2L-VRPTW).

Each route's rectangular items must fit the truck's floor, without overlap or rotation.
"""
