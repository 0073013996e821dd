"""The one way to SCIP and HiGHS."""
