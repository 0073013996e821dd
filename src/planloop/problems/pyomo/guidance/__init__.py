"""What lets a method steer the user's model: features, penalties and locks."""
