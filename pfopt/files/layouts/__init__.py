"""From cells to values by user and channel. A layout knows how a table is arranged, and nothing of files.

=================  ==========================================================================
module             job
=================  ==========================================================================
``grid``           the table's rectangle, among titles and comments
``table``          that rectangle under its titles; its columns as labels and numbers
``where``          the rows that ``--where`` keeps
``roles``          which columns of a long table are the time, user, channel and value
``keys``           whether those roles merge rows that another column tells apart
``long``           a network with a row for each link
``margins``        whether a wide table has a header and labels
``wide``           a network with a row for each user
``matrix``         an array, dense or sparse
``trace``          values over time; ``trace_columns`` finds the users of a wide one
``clock``          which columns tell the time, and where it wraps; ``dates`` parses them
``exports``        what particular tools write
``screening``      what every layout ends with: units, repeats, totals and notices
=================  ==========================================================================
"""

from __future__ import annotations

from pfopt.files.cells import Matrix, Sheet
from pfopt.files.layouts import exports, long, matrix, where, wide
from pfopt.files.layouts.grid import to_grid
from pfopt.files.layouts.measured import Measured
from pfopt.files.layouts.roles import find_roles
from pfopt.files.layouts.screening import screened
from pfopt.files.layouts.table import Table
from pfopt.files.request import Request


def table_of(sheet: Sheet, request: Request) -> Table:
    return where.filtered(Table.of(to_grid(sheet, request), request), request.where)


def measure(found: Sheet | Matrix, request: Request) -> Measured:
    if isinstance(found, Sheet):
        found = exports.rearranged(found, request)
    if isinstance(found, Matrix) and (request.columns is not None or request.where):
        found = matrix.as_sheet(found, request)
    if isinstance(found, Matrix):
        return screened(matrix.from_matrix(found, request), request)
    table = table_of(found, request)
    roles = find_roles(table)
    return screened(long.from_table(table, roles) if roles else wide.from_grid(table.grid, request), request)
