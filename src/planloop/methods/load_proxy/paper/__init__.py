"""The optimization proxy as Ojha et al. published it. The parent package cites them.

A dense network f maps the commodities' volumes to a number of trailers for each slot, which is a
type of trailer on a lane. It is trained on the smooth L1 loss to the labels, and

    trailers = round(f(volumes)) + added

The repair (`proxy.py`) finds what to add in two steps: a maximum flow shows the volume that does
not fit, and a small MIP buys the cheapest capacity for it.
"""
