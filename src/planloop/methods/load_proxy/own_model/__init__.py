"""The proxy for any MIP: predictions and past plans guide a large neighbourhood search.

This is planloop's own variant of the parent package's method. For each integer variable x and a
few levels (`thresholds.py`), a classifier gives p = P(x ≥ level) from the period's data, its LP
relaxation and similar past periods (`features.py`). `search.py` turns the surest into bounds:

    x ≥ level  where p > 0.5,    x ≤ level - 1  elsewhere

That is one of the starts of `adaptive.py`, which then frees the variables whose values the
predictions doubt, a few at a time (`neighbourhoods.py`).
"""
