"""Routes on which all customers of a cluster share a vehicle."""
