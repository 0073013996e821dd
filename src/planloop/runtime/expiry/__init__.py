"""Expire the old records of a workspace's own Prefect server."""
