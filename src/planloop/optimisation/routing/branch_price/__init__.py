"""Branch-and-price for routes with time windows, weights and items that must fit a floor."""
