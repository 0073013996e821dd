"""Sample assignments, fit the surrogate to them by the lasso, and minimise it.

The lasso (Tibshirani 1996) finds the weights w that minimise

    |costs - X w|² + penalty * sum of |w|

where X says how many agents touch each set in each sample. The Bayesian information criterion
chooses the penalty. `solving.py` then chooses among greedy filling, simulated annealing and a MIP.
"""
