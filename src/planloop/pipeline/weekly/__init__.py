"""Decide whether a scheduled retraining is due, and report what became of it."""
