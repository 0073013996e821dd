"""The tables and benchmark files of routing problems, and their stored periods."""
