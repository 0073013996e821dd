"""Solvers of the log-truck routing and scheduling problem.

The problem is that of Abdellaoui et al., "Learning Implicit Feasibility Constraints for Real-World
Routing and Scheduling: Application to Log Transportation", arXiv:2606.05353. Here it is a set
packing model over duties. A lane is a forest, a mill and a product. With a binary z[d] for each
duty and the tonnes t[l] on each lane:

    minimise    sum over d of cost[d] * z[d] + unmet_tonne_cost * (demand - sum of t)
    subject to  each shift has at most one duty
                t[l] <= the capacity of the chosen trips on lane l
                t keeps within each forest's supply and each mill's demand
                no slot has more trucks than loaders, and no truck too many trips

`solve.py` gets a plan from `search/` and a lower bound from `bound/`. `offer.py` states the model
in Pyomo, for a method that adds its own terms.
"""
