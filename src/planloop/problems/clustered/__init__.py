"""Soft-clustered vehicle routing: all customers of a cluster share a vehicle, in any order."""
