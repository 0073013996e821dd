"""Log-truck routing and scheduling: a week of trips between home bases, forests and mills.

A trip takes one load from a forest to a mill. A shift is one truck on one day, and its duty is the
trips that it makes. A leg is one drive of a duty, loaded or empty.
"""
