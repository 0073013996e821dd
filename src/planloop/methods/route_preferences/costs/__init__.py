"""Learn the cost of each arc from executed routes, as its negative log likelihood.

As in Mandi, Canoy, Bucarey and Guns (CP 2021), a network gives the probability p that stop j
follows stop i. The features and the last two terms are planloop's own:

    cost(i, j) = -log p - 2 p + 3 * novelty * w . f(block of i, block of j)

The second term rewards the expected number of arcs in common with the driven routes. The third
orders blocks such as zones, with weights w from a structured perceptron (Collins 2002).
`training.py` fits all of it, and `model.py` computes the costs.
"""
