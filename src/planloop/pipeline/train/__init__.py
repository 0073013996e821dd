"""Label a history, and train and choose the candidate."""
