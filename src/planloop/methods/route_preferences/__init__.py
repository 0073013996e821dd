"""Learn what each arc is worth to the people who plan and drive, and route by that.

This is preference learning for vehicle routing, after Canoy and Guns (CP 2019) and Mandi et al.
(CP 2021). The search minimises, within the limits of the real distances,

    sum over the plan's arcs of  (1 - w) * distance + w * learned cost

where w is `method.adherence` times the weight that did best in validation (`trade_off.py`).
`costs/` gives the learned costs, and `habits/` puts the strongest preferences into words.
"""
