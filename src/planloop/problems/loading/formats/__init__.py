"""The files that `loading` reads, stores and writes."""
