"""The files and packages that a model is made of, and the way they are imported."""
