"""Constraint learning: a regression on observed rows, for the user's model to embed as a MILP.

The method follows no one paper. A predictor f is fitted to a dated table by least squares, or by
least absolute error where its kind allows, and the user's `build` puts

    target = f(features)

into the model through `planloop.embedding`. Features may be decisions. Of the kinds of predictor
with about the least validation error, the one with the smallest MILP wins.
"""
