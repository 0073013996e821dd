"""A learned feasibility filter for two-dimensional loads, in front of the exact packing checker.

After Zhang, Chen, Gendreau and Langevin, "Learning-Based Branch-and-Price Algorithms for the
Vehicle Routing Problem with Time Windows and Two-Dimensional Loading Constraints", INFORMS Journal
on Computing 34(3), 2022. A classifier gives p = P(the items fit the floor), and

    p ≥ threshold:          a column enters branch-and-price unchecked
    p < search_threshold:   the heuristic gives up a load that is hard to check

Every load of a plan is checked in the end, so a wrong guess never makes a plan infeasible.
"""
