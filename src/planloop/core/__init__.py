"""The protocols, values and plain logic that every other layer builds on."""
