"""The routing search for loads that must also fit a floor."""
