"""A function learned from a dated table, for the user's model to embed."""
