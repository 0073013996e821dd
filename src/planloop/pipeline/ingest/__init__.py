"""Add the user's files to a history, by hand or from the inbox."""
