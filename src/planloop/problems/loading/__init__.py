"""Routes with weights, time windows and rectangular items that must fit the floor."""
