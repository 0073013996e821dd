"""Warehouse orders batched onto trolleys, and the pickers' tours."""
