"""Joint order batching and picker routing: orders on trolleys, and each trolley's tour."""
