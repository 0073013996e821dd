"""A recurring MIP as arrays, whichever problem it comes from."""
