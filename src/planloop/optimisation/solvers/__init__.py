"""Access to SCIP and HiGHS, for Pyomo models and for models that are built as arrays."""
