"""The routing search with two-dimensional loading constraints (2L-CVRP, Iori et al. 2007).

It is the SISR of the parent package with one more penalty, c * excess floor area, on each route
that is not known to fit. The packing checker is slow, so it is asked only about steps that would
otherwise be accepted.
"""
