"""What a day brings beside its orders: records, limits, distances and features."""
