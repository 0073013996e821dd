"""Solvers of the outbound load planning problem, a capacitated flow with whole trailers.

The model is that of Ojha et al., "Optimization-based Learning for Outbound Load Planning in Parcel
Delivery Service Networks", with one capacity row for each lane. Slot s gets y[s] trailers, and
commodity k sends the volume x[k, l] on lane l:

    minimise    sum over s of cost[s] * y[s]
    subject to  sum over l of x[k, l] = volume[k]                     for each commodity k
                sum over k of x[k, l] <= sum of capacity[s] * y[s]    over the slots of lane l
                y whole and >= 0, x >= 0

Ties go to the least L1 distance from the reference plan, and then to the least diversion cost.

`solve.py` is the baseline: it merges commodities, bounds the cost, chooses trailers with `search/`
and loads them with `diversion.py`. `exact.py` goes on with the Pyomo model in `model.py`.
`plain.py` and `greedy.py` are the paper's points of comparison.
"""
