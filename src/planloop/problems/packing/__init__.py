"""Do these rectangles fit on a floor?"""
