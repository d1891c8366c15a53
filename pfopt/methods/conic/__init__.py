"""The CVXPY programs: builders, scaling and its inverse, duals, and the solvers' options."""
