"""What passes between the loop over the levels and a solver of linear programs."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from pfopt._util.arrays import Floats, Indices, Mask

# No program raises a level by more than this factor. A greater rise is found in steps, each in new units.
LARGEST_RISE = 1e4


class LevelProgram(NamedTuple):
    """Maximise ``weight @ rise`` subject to ``matrix @ (change, rise) <= room``, with equality where ``equal``.

    There is a ``change >= -now`` for each of the ``links``, in its ``link_unit``, and a ``rise <= LARGEST_RISE`` for
    each independent part of the network. No change is always feasible after the first program, whatever rounding the
    last one left. ``rows`` are the face's, each divided by its ``row_unit``.
    """

    matrix: Any
    room: Floats
    equal: Mask
    now: Floats
    weight: Floats
    links: Indices
    link_unit: Floats
    rows: Indices
    row_unit: Floats


class Answer(NamedTuple):
    """An optimum. ``duals`` has one entry a row, and is exactly 0 where the solver takes the row to be slack."""

    change: Floats
    rise: Floats
    duals: Floats


class LevelSolver(Protocol):
    """Attributes:
    status: its word on the last program.
    least_dual: a term below this part of the largest user's multiplier is compared with that part, since the
        solver's errors in the duals do not shrink with the term.
    """

    status: str
    least_dual: float

    def solve(self, program: LevelProgram) -> Answer | None: ...
