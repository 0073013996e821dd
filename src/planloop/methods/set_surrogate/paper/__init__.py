"""The set surrogate as it was published."""
