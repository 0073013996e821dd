"""A lower bound on the cost of a week, by column generation over duties with rounding cuts.

The master is the LP relaxation of the duty model, and pricing is a shortest path with a limit on
its duration. At any duals, the Lagrangian bound is

    the duals' constant + sum over truck types of shifts * min(0, least cost of a duty at the duals)

so the bound holds whenever the time runs out. See Desrosiers and Lübbecke, "A Primer in Column
Generation", 2005. The duals are smoothed as by Wentges (1997).
"""
