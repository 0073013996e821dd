"""The solver that a user chooses: its options, a trial of them, and the way through Pyomo."""
