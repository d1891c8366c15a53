"""A new kind of rows is stated once, and everything else is derived from it."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import InputError, joint
from pfopt.files.results.cbf import to_cbf
from pfopt.problem.rows import Rows
from tests.helpers import PAPER, close


class Energy(Rows):
    """A unit of airtime on channel k takes k + 1 joules."""

    def build_matrix(self):
        return sparse.csr_array([self.network.links.channel + 1.0])


def frugal(rates=PAPER, **options):
    network = pfopt.Network(rates)
    return joint(network, limits=[Energy("energy", network, np.array([1.0]))], **options)


def test_a_new_kind_of_rows_is_solved_certified_dualised_and_written_out():
    # Each user spends half a joule, where a joule brings it the most: 1 and 3/2 a joule. So a joule is worth 2.
    model = frugal()
    solution = model.solve(method="clarabel")
    close([*solution.throughput, *solution.duals["energy"]], [1 / 2, 3 / 4, 2])
    assert solution.certificate.error_bound < 1e-4 and not solution.certificate.trusted
    assert pfopt.certify(model, [[0.5, 0], [0, 0.25]]).ok and not pfopt.certify(model, [[0.4, 0], [0, 0.3]]).ok
    assert pfopt.certify(model, [[1, 0.25], [0, 0.75]]).infeasibility == 2
    close(model.dual.solve(), math.log(3 / 8))
    assert r"P_{11} + 2\, P_{12} + P_{21} + 2\, P_{22} \le 1" in model.latex()
    assert r"3\, w_{2} \le \lambda_{2} + 2\, \eta^{(1)}_{1}" in model.latex()
    assert r"a^{(1)}_{jik}" in frugal(np.ones((4, 4))).latex()
    exported = to_cbf(model.formulation, None, solution.throughput).decode()
    assert "2 0 -1.0\n2 1 -2.0\n2 2 -1.0\n2 3 -2.0\n" in exported
    assert list(pfopt.prove(model).duals["energy"]) == [2]
    assert list(pfopt.prove(frugal(alpha=math.inf)).throughput) == [Fraction(3, 5)] * 2
    close(frugal(alpha=0).solve(method="simplex").utility, 3 / 2)


@pytest.mark.parametrize("method", ["forest", "one-radio", "two-user", "parallel"])
def test_a_method_that_does_not_know_the_rows_refuses_them_by_name(method):
    with pytest.raises(InputError, match=f"{method} .* not .*energy"):
        frugal(one_radio=method == "one-radio").solve(method=method)


def test_the_standard_form_holds_every_row():
    form = frugal(floor=[0.25, 0], one_radio=[False, True]).standard_form()
    assert form.rows == (("supply", 0), ("supply", 1), ("floor", 0), ("one_radio", 1), ("energy", 0))
    close(form.matrix.toarray(), [[1, 0, 1, 0], [0, 1, 0, 1], [-1, -2, 0, 0], [0, 0, 1, 1], [1, 2, 1, 2]])
    close([*form.bound, *form.weights, form.alpha], [1, 1, -0.25, 1, 1, 1, 1, 1])
    close(form.rates.toarray(), [[1, 2, 0, 0], [0, 0, 1, 3]])


@pytest.mark.parametrize(
    "options",
    [{"one_radio": "no"}, {"one_radio": [True]}, {"one_radio": [2, 0]}, {"one_radio": {5: True}}, {"alpha": 10**400}],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_option_is_an_input_error(options):
    with pytest.raises(InputError):
        joint(PAPER, **options)


def test_a_radio_can_be_given_for_each_user():
    for none in ([False, False], np.zeros(2, bool), {1: True, 0: False}):
        close(joint(PAPER, one_radio=none).solve().throughput, [1.5, 2.25])
    close(joint(PAPER, one_radio={0: True}).solve().throughput, [1.25, 2.5])
    assert joint(PAPER, one_radio=np.ones(2, bool)).criterion.one_radio is True


def test_models_and_solutions_survive_pickling():
    model = joint(PAPER, floor=[2, 0])
    model.dual.solve()
    model.problem.solve()
    solution = pickle.loads(pickle.dumps(model)).solve()
    close(solution.airtime, [[1, 0.5], [0, 0.5]])
    again = pickle.loads(pickle.dumps(solution))
    arrays = again.prices, again.throughput, again.airtime, again.duals["floor"], again.criterion.floor
    assert not any(array.flags.writeable for array in arrays)
    assert again.certificate.error_bound == solution.certificate.error_bound < 1e-6
