"""Edge fixing as Morabit, Desaulniers and Lodi published it. The parent package cites them.

A classifier predicts which edges of one reference plan stay (`features.py`), and the day is solved
under the constraints

    x(e) = 1  for each reference edge e with p(e) > 0.5

Fixed edges form chains. A chain that no vehicle can serve is cut at its least likely edge, and the
others are contracted to one edge each (`chains.py`).
"""
