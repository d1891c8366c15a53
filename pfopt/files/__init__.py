"""Reading and writing files.

===============  =========================================================================
module           job
===============  =========================================================================
``source``       a file's bytes, unpacked, and their kind
``formats/``     from bytes to cells: a ``Sheet`` of rows, or a ``Matrix``
``layouts/``     from cells to values by user and channel, with a notice of each guess
``reading``      from those values to a network
``traces``       from those values to a trace; ``slots`` and ``grants`` serve it
``companions``   the small files beside it: weights, supplies, a rate table
``results/``     saving and loading
===============  =========================================================================

``cells`` and ``numbers`` hold what a cell is and means, for every format and at every size. ``exact`` keeps
the numbers that no float spells, and ``advice`` says which flag fits some values.
"""
