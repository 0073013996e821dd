"""The seams and plain logic that every other layer builds on."""
