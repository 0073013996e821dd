"""Choose the trailers by large neighbourhood search under simulated annealing.

Each lane has a list of mixes: combinations of trailers that no other beats on both capacity and
price. A solution is one mix for each lane, with a flow which shows that they carry the day. A step
frees a few neighbouring lanes and chooses their mixes again. It is accepted if

    change in price + distance_weight * change in distance <= -temperature * log(U)

where U is uniform on (0, 1], and the distance is from the reference plan. The acceptance rule is
that of Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing", 1983.
"""
