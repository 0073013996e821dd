"""Daily delivery routes: the capacitated vehicle routing problem."""
