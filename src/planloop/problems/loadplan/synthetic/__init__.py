"""Synthetic terminals and their days."""
