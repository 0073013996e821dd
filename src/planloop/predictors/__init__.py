"""Trained predictors as plain arrays, which predict with numpy alone."""
