"""The proxy for a user's Pyomo model: learned variable fixing, with large neighbourhood search.

This is planloop's own variant of the parent package's method. For each integer variable x and a
few levels (`thresholds.py`), a classifier gives p = P(x ≥ level) from the tables, the LP relaxation
and similar past periods (`features.py`). The share of the predictions with p furthest from 0.5
becomes bounds:

    x ≥ level  where p > 0.5,    x ≤ level - 1  elsewhere

The solver gets the rest. `search.py` then frees ever more predictions, with the best plan as the
warm start. On a large model it first improves the plan by large neighbourhood search (Shaw 1998),
in `neighbourhoods.py`.
"""
