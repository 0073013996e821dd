"""The compiled pricing of tours, and the large neighbourhood search."""
