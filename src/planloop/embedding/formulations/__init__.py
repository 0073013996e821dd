"""The MILP formulation of each kind of predictor."""
