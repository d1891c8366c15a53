"""Newton's equations, which the central path and the polish share. In the changes of x, v and y they are

    dx = g + D (B'dv - A'dy)       each link's flow follows its gain
    B dx = t - H dv                each user's throughput follows its value
    A dx = r + W dy                each row's use follows its price

with diagonal D, H and W. No link has two users, so dx and dv are eliminated in closed form. That leaves the normal
equations in dy, whose matrix is A D A' + W - C (B D B' + H)^-1 C', with C = A D B'.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError

from pfopt._util.arrays import Floats
from pfopt.methods.interior.algebra import Solver, factor, gram
from pfopt.methods.interior.program import Program

# Up to this many entries in A, dense arithmetic is quicker than setting up sparse products.
_FEW_ENTRIES = 10_000
# A link whose D is less than this part of its user's H hardly ties its rows to those of the user's other links.
_WEAK_LINK = 0.1
# A row whose links add less than this part to its W has ample slack, and hardly depends on the other rows.
_WEAK_ROW = 0.1
# Eliminating a user fills in a dense block on its rows. Beyond this many rows, it is better kept as an unknown.
_MOST_ROWS_TO_ELIMINATE = 300
# Refinement normally takes 1 to 4 rounds. Past this many, only rounding is left.
_MOST_REFINEMENTS = 20


class Change(NamedTuple):
    flow: Floats
    value: Floats
    price: Floats


def _factor_complement(matrix: Any, coupling: Any, pivot: Floats) -> Solver:
    """Factor M - C' diag(pivot)^-1 C, where C has a row for each user.

    That is the Schur complement of [[M, C'], [C, diag(pivot)]]. A user with many entries in C stays in that form.
    """
    is_dense = np.diff(coupling.indptr) > _MOST_ROWS_TO_ELIMINATE
    matrix = matrix - gram(coupling, ~is_dense / pivot)
    if not is_dense.any():
        return factor(matrix)
    border, size = coupling[np.flatnonzero(is_dense)], matrix.shape[0]
    solve = factor(
        sparse.block_array([[matrix, border.T], [border, sparse.diags_array(pivot[is_dense])]], format="csr")
    )
    return lambda right: solve(np.append(right, np.zeros(border.shape[0])))[:size]


class Equations:
    """The equations for one D, H and W, factored once. A row with an infinite W keeps its price.

    Raises:
        LinAlgError: if rounding leaves the matrix without a factorisation.
    """

    def __init__(self, program: Program, of_links: Floats, of_users: Floats, of_rows: Floats) -> None:
        self.program, self.of_links, self.of_users = program, of_links, of_users
        self.free = np.flatnonzero(of_rows < np.inf)
        self.of_rows = of_rows[self.free]
        self.pivot = program.by_user(of_links) + of_users
        small = program.links * program.rows <= _FEW_ENTRIES
        try:
            self._solve_roughly = self._factor_all() if small else self._factor_strong_terms()
        except LinAlgError:
            # The two terms of the matrix cancel in a row that has all of a user's links, such as a cap that binds.
            self._solve_roughly = self._factor_all_sparsely()

    def _factor_all(self) -> Solver:
        """The matrix is formed as a sum of squares around each user's mean column, so that nothing cancels."""
        program, slope = self.program, self.of_links[:, None]
        columns = program.columns.toarray()[:, self.free]
        first_links = np.searchsorted(program.user, np.arange(program.users))
        mean = np.add.reduceat(slope * columns, first_links) / self.pivot[:, None]
        apart = columns - mean[program.user]
        return factor(apart.T @ (slope * apart) + mean.T @ (self.of_users[:, None] * mean) + np.diag(self.of_rows))

    def _factor_all_sparsely(self) -> Solver:
        """The same sum of squares, for a large program."""
        program, columns = self.program, self.program.columns[:, self.free]
        part = self.of_links / self.pivot[program.user]
        mean = (
            sparse.csr_array((part, (program.user, np.arange(program.links))), (program.users, program.links)) @ columns
        )
        matrix = gram(columns - mean[program.user], self.of_links) + gram(mean, self.of_users)
        return factor(sparse.csr_array(matrix + sparse.diags_array(self.of_rows)))

    def _factor_strong_terms(self) -> Solver:
        """Weak terms would fill the factors in. They are left out, and refinement makes up for them."""
        program, user, slope = self.program, self.program.user, self.of_links
        strong = slope > _WEAK_LINK * self.of_users[user]
        # A user with one strong link has a term of C that only scales that link's term of A D A'.
        alone = strong & (program.by_user(strong.astype(np.float64)) == 1)[user]
        own = slope * np.where(alone, 1 - slope / self.pivot[user], 1.0)
        diagonal = (program.squares @ own)[self.free] + self.of_rows
        tight = np.flatnonzero(diagonal > (1 + _WEAK_ROW) * self.of_rows)
        if not len(tight):
            return lambda right: right / diagonal
        columns = program.columns if len(tight) == program.rows else program.columns[:, self.free[tight]]
        matrix = gram(columns, own) + sparse.diags_array(self.of_rows[tight])
        if len(shared := np.flatnonzero(strong & ~alone)):
            by_user = sparse.csr_array((slope[shared], (user[shared], shared)), (program.users, program.links))
            solve_tight = _factor_complement(matrix, by_user @ columns, self.pivot)
        else:
            solve_tight = factor(matrix)

        def solve(right: Floats) -> Floats:
            solution = right / diagonal
            solution[tight] = solve_tight(right[tight])
            return solution

        return solve

    def solve(self, links: Floats, users: Floats, rows: Floats, allowed: Floats) -> Change:
        """For the right sides g, t and r. Refinement ends once each row's error is within what is ``allowed``."""
        program, allowed = self.program, allowed[self.free]
        value = (users - program.by_user(links)) / self.pivot
        flow, price = links + self.of_links * value[program.user], np.zeros(program.rows)
        error = (program.matrix @ flow - rows)[self.free] / allowed
        # The generalised conjugate residual method, which measures each row on its own scale.
        earlier: list[tuple[Floats, Floats]] = []
        step = np.zeros(len(self.free))
        for _ in range(_MOST_REFINEMENTS):
            direction = self._solve_roughly(error * allowed)
            price[self.free] = direction
            effect = (self.of_rows * direction - (program.matrix @ self._response(price).flow)[self.free]) / allowed
            for other, its_effect in earlier:
                overlap = effect @ its_effect
                direction, effect = direction - overlap * other, effect - overlap * its_effect
            if not 0 < (norm := np.linalg.norm(effect)) < np.inf:
                break
            earlier.append((direction / norm, effect / norm))
            length = error @ effect / norm**2
            step, error = step + length * direction, error - length * effect
            if np.abs(error).max() <= 1:
                break
        price[self.free] = step
        response = self._response(price)
        return Change(flow + response.flow, value + response.value, price)

    def _response(self, price: Floats) -> Change:
        """How the flows and the values follow a change of the prices alone."""
        program = self.program
        cost = program.columns @ price
        value = program.by_user(self.of_links * cost) / self.pivot
        return Change(self.of_links * (value[program.user] - cost), value, price)
