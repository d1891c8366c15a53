"""What the dual says about an answer. ``docs/duality.md`` has the derivations.

===============  ====================================================================
module           job
===============  ====================================================================
``explanation``  each link's bid, price and slack, and the reasons in words
``basis``        the forest of an optimum, on which the answer has a closed form
``derivatives``  that closed form, differentiated forwards and backwards
``ranges``       how far each datum can move before the forest changes
``sensitivity``  the last three, as users meet them
===============  ====================================================================
"""
