"""The demos' model files, each of which can simulate its own history."""
