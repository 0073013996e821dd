"""Decisions as rows with keys and features: what a problem shows a learner of rules."""
