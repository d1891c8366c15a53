"""From cells to values by user and channel. A layout knows how a table is arranged, and nothing of files.

=============  ====================================================================
module         job
=============  ====================================================================
``grid``       the table's rectangle, among titles and comments
``roles``      which columns of a long table are the user, the channel and the value
``long``       a row for each link
``margins``    whether a wide table has a header and labels
``wide``       a row for each user
``matrix``     an array, dense or sparse
``exports``    what particular tools write
``screening``  what every layout ends with: units, repeats, totals and doubts
=============  ====================================================================
"""

from __future__ import annotations

from pfopt.files.cells import Matrix, Sheet
from pfopt.files.layouts import exports, long, matrix, wide
from pfopt.files.layouts.grid import to_grid
from pfopt.files.layouts.measured import Measured
from pfopt.files.layouts.roles import find_roles
from pfopt.files.layouts.screening import screened
from pfopt.files.request import Request


def measure(found: Sheet | Matrix, request: Request) -> Measured:
    if isinstance(found, Sheet):
        found = exports.rearranged(found, request)
    elif request.columns is not None:
        found = matrix.as_sheet(found, request)
    if isinstance(found, Matrix):
        return screened(matrix.from_matrix(found, request), request)
    grid = to_grid(found, request)
    roles = find_roles(grid, request)
    return screened(long.from_grid(grid, roles, request) if roles else wide.from_grid(grid, request), request)
