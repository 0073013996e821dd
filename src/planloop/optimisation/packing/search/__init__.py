"""The bounds, the heuristic and the exact search behind the packing checker."""
