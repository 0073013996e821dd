"""The files that `timber` reads, stores and writes."""
