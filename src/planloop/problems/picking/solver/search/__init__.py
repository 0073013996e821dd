"""Order batching by simulated annealing, with exact tours from a dynamic programme.

A step exchanges orders between two batches, or removes and reinserts the orders of a few. It is
accepted if the total length rises by at most -temperature * log(U), with U uniform on (0, 1].

Tours in regular aisles come from the programme of Ratliff and Rosenthal ("Order-Picking in a
Rectangular Warehouse: A Solvable Case of the Traveling Salesman Problem", 1983), extended to
several blocks. `frontier.py` has its states, and `aisles.py` runs it for 16 batches at once, one in
each SIMD lane. Other floors get their tours from `heuristic_tours.py`.
"""
