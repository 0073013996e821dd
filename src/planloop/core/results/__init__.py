"""What commands return and what runs record. Keys may be added, but never removed."""
