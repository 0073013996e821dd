"""Runs, their metrics and their files, kept by MLflow."""
