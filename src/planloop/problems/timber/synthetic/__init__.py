"""Synthetic weeks, with planners who follow hidden rules."""
