"""Find the periods in a user's files, and their dates."""
