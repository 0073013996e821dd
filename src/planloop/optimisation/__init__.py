"""Solvers and searches that several problems or methods share."""
