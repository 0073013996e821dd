"""Learn from the plans you make every day, and put what was learned inside the optimiser."""
