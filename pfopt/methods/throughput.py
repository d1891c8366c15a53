"""The most throughput, alpha 0, which is one linear program.

For a crowd of users with one radio each, most of that program is not needed. At the optimum's prices, nearly every
user either spends all its time on one link or gets nothing. So a sample of the users estimates the prices, the users
whose choice is clear keep it, and the program is solved for the rest. Any user whom the new prices make regret its
choice joins the rest. This is sifting. The certificate checks its answer as it does any other.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pfopt._util.arrays import Floats, Indices, Mask, frozen, group_max, group_min, group_sum
from pfopt.methods.highs import Highs, Program, Vertex
from pfopt.problem.allocation import on_links
from pfopt.problem.candidate import Candidate, netted
from pfopt.problem.problem import Problem

# HiGHS's dual tolerance is absolute, and has a lower limit. A typical link gains this much, which makes it finer.
TYPICAL_GAIN = 1e5
# The sample is one user in so many, and as many of the least decided users stay in the program.
ONE_IN = 8
# With fewer users, in all or for each row that they share, the sample's prices are too rough to save time.
CROWD, CROWD_A_ROW = 5000, 500
# After so many rounds of sifting, the whole program is solved.
MOST_ROUNDS = 6


def most_throughput(problem: Problem, highs: Highs) -> Candidate:
    network = problem.network
    (user, _, rate), users = network.links, network.shape[0]
    # A radio keeps each share near 1. Otherwise a link's unit is the most that it could have.
    most_share = problem.most_share()
    link_unit = np.where((most_share > 0) & (problem.criterion.one_radio is not True), most_share, 1.0)
    typical = np.full(users, np.median(rate) * min(float(np.median(link_unit)), network.supply.sum() / users))
    units = [rows.unit(most_share, typical)[rows.needed] for rows in problem.rows]
    blocks = list(zip(problem.rows, units, strict=True))
    matrix = sparse.vstack([sparse.diags_array(1 / unit) @ rows.matrix[rows.needed] for rows, unit in blocks], "csc")
    matrix, gain = matrix @ sparse.diags_array(link_unit), network.weights[user] * rate * link_unit
    most = np.concatenate([rows.bound[rows.needed] / unit for rows, unit in blocks])
    # Where the gains lie far apart, the largest can be too much for the solver.
    for scale in TYPICAL_GAIN / np.array([1, 1000]) / np.median(gain):
        program = _packing(scale * gain, matrix, most)
        vertex = _sifted(problem, program, highs) or highs.solve(program)
        if highs.status != "failed":
            break
    if vertex is None:
        return Candidate(None, {rows.name: np.zeros(len(rows.bound)) for rows in problem.rows}, highs.status, 1)
    multipliers, duals = {}, np.split(np.maximum(vertex.duals, 0.0), np.cumsum(list(map(len, units))))
    for (rows, unit), dual in zip(blocks, duals, strict=False):
        multipliers[rows.name] = frozen(group_sum(rows.needed, dual / unit / scale, len(rows.bound)))
    used = np.flatnonzero(vertex.x > 0)
    return Candidate(on_links(network, used, (vertex.x * link_unit)[used]), netted(multipliers), highs.status, 1)


def _packing(gain: Floats, matrix: sparse.csc_array, most: Floats) -> Program:
    return Program(gain, matrix, np.full(len(most), -np.inf), most, np.zeros(len(gain)), np.full(len(gain), np.inf))


def _sifted(problem: Problem, program: Program, highs: Highs) -> Vertex | None:
    """``None`` unless the users are a crowd that has only radios of its own, or if sifting does not end."""
    user, users = problem.network.links.user, problem.network.shape[0]
    if users < CROWD or problem.throughput_bounds or problem.criterion.one_radio is not True:
        return None
    with_radio, first = problem.coupling[0].needed, len(problem.supplies.needed)
    shared = np.delete(np.arange(len(program.most)), slice(first, first + len(with_radio)))
    if users < CROWD_A_ROW * len(shared) or len(with_radio) < np.count_nonzero(problem.network.served):
        return None
    matrix, most, draw = program.matrix.tocsr()[shared].tocsc(), program.most[shared], np.random.default_rng(0)

    def solve_for(links: Indices, room: Floats) -> Vertex | None:
        owner = np.unique(user[links], return_inverse=True)[1]
        radios = sparse.csc_array((np.ones(len(links)), (owner, np.arange(len(links)))))
        rows = sparse.vstack([matrix[:, links], radios], "csc")
        return highs.solve(_packing(program.gain[links], rows, np.append(room, np.ones(radios.shape[0]))))

    def profit(vertex: Vertex) -> Floats:
        return program.gain - matrix.T @ vertex.duals[: len(shared)]

    sample = (draw.permutation(users) % ONE_IN == 0)[user]
    if not sample.any() or (vertex := solve_for(np.flatnonzero(sample), most / ONE_IN)) is None:
        return None
    choice, margin = _choices(user, profit(vertex), program.gain, users)
    undecided, part = np.zeros(users, np.bool_), 1 / ONE_IN
    for _ in range(MOST_ROUNDS):
        undecided |= margin <= np.quantile(margin[problem.network.served], min(part, 1.0))
        share, links = (choice & ~undecided[user]).astype(np.float64), np.flatnonzero(undecided[user])
        if (vertex := solve_for(links, most - matrix @ share)) is None:
            part *= 2
            continue
        best = group_max(user, profit(vertex), users)
        regrets = ~undecided & (group_sum(user, share * profit(vertex), users) < best)
        if not regrets.any():
            share[links] = vertex.x
            return Vertex(share, np.insert(vertex.duals[: len(shared)], first, best[with_radio]))
        undecided |= regrets
    return None


def _choices(user: Indices, profit: Floats, gain: Floats, users: int) -> tuple[Mask, Floats]:
    """Whether each link is its user's choice, and the least relative change of a gain that would alter each choice."""
    best = group_max(user, profit, users)
    tops = np.flatnonzero((profit == best[user]) & (profit > 0))
    choice = np.zeros(len(user), np.bool_)
    choice[tops[np.unique(user[tops], return_index=True)[1]]] = True
    return choice, group_min(user, np.where(choice, profit, best[user] - profit) / gain, users)
