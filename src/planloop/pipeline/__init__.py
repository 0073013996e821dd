"""The steps of the loop as plain functions, which run without Prefect."""
