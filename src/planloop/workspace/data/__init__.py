"""The history's versions, kept by DVC."""
