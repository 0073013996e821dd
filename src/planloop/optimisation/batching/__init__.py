"""Batching: the generalised assignment problem with routing constraints (Xue and Gao).

Tasks with weights w (orders, or clusters of customers) are shared among identical agents of
capacity Q (pickers, or vehicles). An agent pays c(S), the length of a tour through its set S:

    minimise    sum over agents j of c(S_j)
    such that   the S_j partition the tasks, and w(S_j) <= Q

A problem supplies c and a large neighbourhood search through `protocol.Batching`. To "price" a set
is to compute c(S). `recombine` solves a set partitioning problem over all sets priced so far, and
`finishing` alternates that with the search.
"""
