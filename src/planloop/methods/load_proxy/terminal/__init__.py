"""The proxy for `loadplan`."""
