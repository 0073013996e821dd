"""Predictors that methods share, trained in Lightning or scikit-learn and run as arrays."""
