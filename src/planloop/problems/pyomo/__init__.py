"""The user's own Pyomo model as a problem: a file with `build(tables)`, and tables by period."""
