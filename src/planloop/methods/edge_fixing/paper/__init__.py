"""Edge fixing as it was published."""
