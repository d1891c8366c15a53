"""The caller's own constraints, on their way to a solver and to the certificate.

``constraints`` checks them, and measures their violation as they were written. ``lowering`` has CVXPY rewrite them
into cones, scaled about a typical airtime. ``restating`` hands those cones to a solver, and reads its dual point.
"""
