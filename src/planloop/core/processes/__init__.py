"""Child processes that can be ended, and that end with their parent."""
