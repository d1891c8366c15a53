"""Methods for program (1) that need no CVXPY."""
