"""The files that `clustered` reads, stores and writes."""
