"""Prefect tasks: the steps that every method shares, and one task set per method."""
