"""Methods that need no CVXPY."""
