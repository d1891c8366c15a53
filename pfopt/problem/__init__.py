"""The one program that every model stands for, in the shares x of the links:

    maximise  sum_i c_i U(T_i)    where T = B x,    subject to  A x <= b,  x >= 0

==============  =====================================================================
module          holds
==============  =====================================================================
``problem``     ``Problem``: a network, a utility and named blocks of rows
``utility``     ``Utility``: U, its derivative, its inverse and its CVXPY form
``rows``        ``Rows``: one block of A and b
``builtin``     the rows of the supplies, floors, caps and radios
``edges``       the rows of a routed network
``criterion``   a model's options as the caller gave them, and the problem they state
``allocation``  shares of airtime
``candidate``   an answer that has not been checked yet
``infeasible``  the errors for rows that cannot be met
==============  =====================================================================
"""
