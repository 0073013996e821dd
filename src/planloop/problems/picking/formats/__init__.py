"""The files that `picking` reads, stores and writes."""
