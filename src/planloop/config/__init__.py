"""A pipeline's config and `planloop.yaml`: their keys, and how they are read."""
