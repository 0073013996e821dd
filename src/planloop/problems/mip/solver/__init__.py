"""A period as a matrix for the solvers and the methods."""
