"""Trained predictors as exact Pyomo blocks."""
