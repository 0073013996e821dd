"""Large neighbourhood search for the soft-clustered vehicle routing problem (SoftCluVRP).

The search assigns clusters to vehicles, and minimises

    sum over vehicles of tour length(its clusters) + penalty * load above capacity

A step removes clusters from neighbouring routes and reinserts them greedily, skipping a few places
at random. Simulated annealing accepts or rejects the step. This follows the outline of SISR
(Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle Routing Problems",
2020), with clusters in place of customers.

Tours come from iterated 3-opt, and are cached by their set of clusters. Set partitioning then
recombines the cached routes. `solve.py` is the entry, and `annealing.py` has the step.
"""
