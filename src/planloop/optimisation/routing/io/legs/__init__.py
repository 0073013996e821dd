"""What a distance table says of each leg, and where that is in doubt."""
