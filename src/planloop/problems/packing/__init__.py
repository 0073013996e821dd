"""Two-dimensional orthogonal packing (2OPP): do these rectangles fit on a floor, unrotated?"""
