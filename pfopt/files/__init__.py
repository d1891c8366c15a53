"""Reading and writing files.

===============  =========================================================================
module           job
===============  =========================================================================
``source``       a file's bytes, unpacked, and their kind
``formats/``     from bytes to cells: a ``Sheet`` of rows, or a ``Matrix``
``layouts/``     from cells to values by user and channel, with every doubt spoken
``reading``      from those values to a network
``companions``   the small files beside it: weights, supplies, a rate table
``results/``     saving and loading
===============  =========================================================================

``cells`` and ``numbers`` hold what a cell is and means, for every format and at every size.
"""
