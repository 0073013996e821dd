"""Predict the whole-number decisions, and repair them into a plan."""
