"""Habits in words: find them by a sign test, price them, and keep the pinned ones.

Take the n days on which the executed and the shortest routes disagree about a pattern. If the
executed routes keep it on k of them, it is significant where

    P(Binomial(n, 1/2) ≥ k) ≤ 0.001
"""
