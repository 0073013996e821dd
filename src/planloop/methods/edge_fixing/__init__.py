"""Reuse the edges of past routes, after Morabit, Desaulniers and Lodi."""
