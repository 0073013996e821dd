"""The packing checker: the two-dimensional orthogonal packing problem (2D-OPP), without rotation.

Given a floor of W by H and items of w_i by h_i, it finds positions (x_i, y_i) such that

    0 <= x_i <= W - w_i   and   0 <= y_i <= H - h_i                    for each item
    x_i + w_i <= x_j   or   y_i + h_i <= y_j,   or so with i, j swapped   for each pair

or proves that there are none. Such a set of items is a "misfit". Items belong to "owners", such as
customers, and a query names a set of owners. The tests run from the cheapest to the dearest:

    1. sums of areas and of large items, and the cache of answers      (verdict)
    2. one greedy packing, then known subsets and supersets            (examination)
    3. reductions, and bounds from dual feasible functions             (search)
    4. a skyline heuristic, in turns with an exact branch and bound    (search)

The bounds are those of Fekete and Schepers, and of Carlier, Clautiaux and Moukrim (2007). The exact
search fixes every x before any y, as in Clautiaux, Carlier and Moukrim (2007), "A new exact method
for the two-dimensional orthogonal packing problem".

Python code uses `checker.Checker`, and compiled code calls `verdict.verdict`.
"""
