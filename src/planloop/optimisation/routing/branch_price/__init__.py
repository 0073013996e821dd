"""Branch and price for routes with time windows, weights and items that must fit a floor.

It follows Zhang, Chen, Gendreau and Langevin (2022), "Learning-based branch-and-price algorithms
for the vehicle routing problem with time windows and two-dimensional loading constraints". The
master problem chooses among all feasible routes r:

    minimise    sum of c_r y_r
    such that   sum of y_r over the routes through i >= 1    for each customer i (dual p_i)
                fewest routes <= sum of y_r <= most routes   (dual p_0)

Column generation adds routes whose reduced cost c_r - p_0 - sum of p_i is negative. Finding them is
an elementary shortest path problem with resource constraints, solved by labelling. The pricing
leaves the packing out. A filter then checks each route's load, or lets it in unchecked if a
classifier predicts that it fits, and removes it later if that was wrong.

Beyond the paper, the default options add heuristic pricing, ng-route bounds (Baldacci, Mingozzi and
Roberti 2011), route enumeration and subset-row cuts (Jepsen et al. 2008).

Read from the top down: `solve`, `tree`, `generation`, then `master` and `pricing`.
"""
