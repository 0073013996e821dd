"""A lower bound on the cost of a week, by column generation over duties."""
