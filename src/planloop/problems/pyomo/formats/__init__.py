"""The files that `pyomo` reads, stores and writes."""
