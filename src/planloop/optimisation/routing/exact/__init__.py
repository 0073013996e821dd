"""Exact routing: branch and cut, with route enumeration for small gaps."""
