"""The files that `loadplan` reads, stores and writes."""
