"""Access to SCIP, HiGHS and the user's own solver, for Pyomo models and for models as arrays."""
