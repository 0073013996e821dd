"""A learned guess of whether a load fits, in front of the packing checker."""
