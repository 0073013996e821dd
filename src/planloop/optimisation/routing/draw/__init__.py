"""Routes as a map with a legend."""
