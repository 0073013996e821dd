"""Solve the test periods with every arm, decide at the gate, and record the run."""
