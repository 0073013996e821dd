"""Learn what planners always change in a proposed plan, and put it into the model."""
