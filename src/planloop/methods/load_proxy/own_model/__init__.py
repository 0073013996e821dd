"""The proxy for a user's own Pyomo model."""
