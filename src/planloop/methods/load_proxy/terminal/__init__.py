"""The proxy for `loadplan`: simulated annealing from a predicted warm start.

This is planloop's own variant of the parent package's method. A classifier gives a probability p
to each mix of trailers on each lane. The search starts from the likeliest mixes, and a mix costs

    its price + stability * trailer cost * (d + 2 (p(the lane's likeliest mix) - p(mix)))

where d is the mix's distance from the reference plan.
"""
