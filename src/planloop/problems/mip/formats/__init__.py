"""Model files, stored periods and plans."""
