"""Exact routing: branch and cut on the two-index formulation, with route enumeration.

The formulation is that of Laporte, Nobert and Desrochers (1985), "Optimal routing under capacity
and distance restrictions". With x_e the times that edge e is driven, and d(S) the edges that leave
a set S of customers:

    minimise    sum of c_e x_e
    such that   x(d({i})) = 2                        for each customer i
                x(d(S)) >= 2 ceil(demand(S) / Q)     for each S: the rounded capacity cuts

Arcs take the place of edges where distances depend on direction. The "cutoff" is the cost that a
plan must stay below to beat the incumbent. An edge, or a route, whose reduced cost at the root
exceeds cutoff - bound is in no better plan. Where few routes are left, they are listed and a set
partitioning problem is solved, as in Baldacci, Christofides and Mingozzi (2008).

Start reading at `solve`. Time windows need `branch_price` instead.
"""
