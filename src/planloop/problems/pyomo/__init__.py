"""The user's own Pyomo model."""
