"""Measurements of planloop, each a module to run from the checkout."""
