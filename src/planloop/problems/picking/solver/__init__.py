"""Solvers of the joint order batching and picker routing problem (JOBPRP).

The orders are partitioned into batches:

    minimise    sum over batches of the length of the tour through the batch's stops
    subject to  the orders of each batch need no more baskets than a trolley has

The problem is stated as by Valle, Beasley and da Cunha, "Optimally solving the joint order batching
and picker routing problem", 2017. `solve.py` enumerates the batchings of a few orders. For more it
runs `search/`, and on a small day recombines the batches by set partitioning.
"""
