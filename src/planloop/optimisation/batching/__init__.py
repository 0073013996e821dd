"""Weighted tasks shared among identical agents, each of whom pays for the set that it holds."""
