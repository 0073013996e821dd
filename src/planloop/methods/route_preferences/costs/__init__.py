"""Learn the cost of each arc from executed routes."""
