"""A period of the user's model as a matrix, for the methods that take any MIP."""
