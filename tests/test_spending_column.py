"""The printed cost of each user's airtime. Under PF it is the user's weight, whichever constraints charge for it."""

import pytest

import pfopt
from pfopt import limits

RATES, WEIGHTS = [[1, 2], [1, 3]], [2, 1]


def columns(solution):
    table = next(block for block in solution.blocks() if hasattr(block, "columns"))
    return dict(zip(table.columns, zip(*table.rows, strict=True), strict=True))


@pytest.mark.parametrize(
    "options",
    [
        {"limits": [limits.conflicts([(0, 1)])]},
        {"limits": [limits.backhaul(2), limits.total("second", users=[1], at_least=1.8)]},
        {"one_radio": True},
    ],
)
def test_spending_counts_every_charge(options):
    solution = pfopt.joint(RATES, weights=WEIGHTS, **options).solve()
    assert columns(solution)["spending"] == pytest.approx(WEIGHTS, rel=1e-5)
    assert solution.equivalent_airtime == pytest.approx(solution.airtime @ solution.prices)
    assert solution.equivalent_airtime != pytest.approx(WEIGHTS, rel=1e-2)


def test_the_plain_model_shows_equivalent_airtime():
    assert columns(pfopt.solve(RATES, weights=WEIGHTS))["equiv. airtime"] == pytest.approx(WEIGHTS)


def test_no_partial_cost_is_shown_under_own_constraints():
    model = pfopt.joint(RATES, weights=WEIGHTS)
    solution = model.solve(constraints={"total": model.throughput.sum() <= 1})
    assert list(columns(solution)) == ["user", "throughput", "airtime"]
