"""Learned edge fixing and warm starts for routing problems that repeat.

After Morabit, Desaulniers and Lodi, "Learning to repeatedly solve routing problems". A classifier
gives each edge e of past plans the probability

    p(e) = P(a good plan for today drives e | today's demands)

`paper/` fixes the likely edges. The default variant fixes none. It recalls the most similar past
plans (`memory.py`), predicts p (`history.py`), and races those plans as warm starts of the ruin
and recreate search, SISR, which aims its ruin at the edges with a high 1 - p(e) (`solving.py`).
"""
