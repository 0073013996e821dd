"""Find rules in pairs of proposed and executed plans."""
