"""The search for a cheap week: ruin and recreate under simulated annealing, in numba.

A step removes related trips and inserts trips greedily while they pay (Schrimpf et al., "Record
Breaking Optimization Results Using the Ruin and Recreate Principle", 2000). Small exchanges between
two shifts follow. A maximum flow gives the tonnes that the trips carry. The objective is

    driving + waiting + unmet demand + penalties of rules + price * distance from the anchor

where the anchor is an optional plan to stay near. A change is accepted if the objective rises by
less than -temperature * log(U), with U uniform on (0, 1].
"""
