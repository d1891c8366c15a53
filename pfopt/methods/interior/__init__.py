"""A primal-dual interior-point method for any rows, at a finite and positive alpha.

============  ==========================================================================
module        job
============  ==========================================================================
``method``    the main loop
``presolve``  from a ``Problem`` to a ``Program`` without needless rows or links, and back
``program``   the program, its KKT conditions, and the scales on which they are measured
``path``      Mehrotra's predictor and corrector, along a weighted central path
``polish``    Newton's method on the active set, which ends near rounding
``newton``    the linear equations that ``path`` and ``polish`` both solve
``algebra``   their sparse products, and their factorisation by LAPACK or QDLDL
============  ==========================================================================
"""
