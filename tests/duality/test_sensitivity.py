import math

import numpy as np
import pytest

import pfopt
from tests.helpers import PAPER, close, dense, seeds
from tests.models import small_model

FINITE = (0.25, 0.5, 1, 1, 1, 2, 5)


def moved(model, step=1.0, rates=0, weights=0, supply=0):
    network, criterion = model.network, model.criterion
    data = dense(network.rates) + step * rates, network.weights + step * weights
    network = pfopt.Network(*data, supply=network.supply + step * supply)
    return pfopt.joint(network, alpha=criterion.alpha, floor=criterion.floor, cap=criterion.cap).solve(method="forest")


def direction(network, seed):
    rng = np.random.default_rng(seed)
    data = {"rates": dense(network.rates), "weights": network.weights, "supply": network.supply}
    return {name: values * rng.normal(size=values.shape) for name, values in data.items()}


def one_sided(model, along, step):
    """Second-order differences from three points ahead, since a price that is not unique may jump at the start."""
    points = [moved(model, n * step, **along) for n in (1, 2, 3)]
    return [
        sum(factor * getattr(point, name) for factor, point in zip((-2.5, 4, -1.5), points, strict=True)) / step
        for name in ("throughput", "prices", "utility")
    ]


def solved(seed, unit=1.0):
    model = small_model(seed, FINITE)
    network, criterion = model.network, model.criterion
    floor, cap = (None if each is None else each * unit for each in (criterion.floor, criterion.cap))
    network = pfopt.Network(network.rates * unit, network.weights, supply=network.supply)
    model = pfopt.joint(network, alpha=criterion.alpha, floor=floor, cap=cap)
    try:
        return model, model.solve()
    except pfopt.InfeasibleError:
        return model, None


def test_the_ranges_of_the_papers_example():
    moves = pfopt.sensitivity(pfopt.solve(PAPER))
    assert moves.smooth
    close(
        [moves.weight_range(0), moves.supply_range(0), moves.rate_range(1, 0)],
        [(0.5, math.inf), (0, 2), (0, 1.5)],
        1e-12,
    )


@pytest.mark.parametrize("unit", [1, 1e6])
def test_derivatives_agree_with_differences_on_the_side_asked(unit):
    checked = kinks = 0
    for seed in seeds(120, 3000):
        model, solution = solved(seed, unit)
        # Where the floors leave someone nothing, a price is infinite.
        if solution is None or (solution.throughput[model.network.served] < 1e-100).any():
            continue
        moves, along = pfopt.sensitivity(solution), direction(model.network, seed)
        try:
            expected = one_sided(model, along, 1e-7)
        except pfopt.InfeasibleError:
            with pytest.raises(pfopt.InfeasibleError):
                moves.derivative(**along)
            continue
        money = solution.throughput[solution.throughput > 0] ** (1 - model.criterion.alpha)
        sizes = solution.throughput.max(), moved(model, 1e-7, **along).prices.max(), abs(solution.utility) + money.sum()
        for found, wanted, size in zip(moves.derivative(**along), expected, sizes, strict=True):
            np.testing.assert_allclose(found, wanted, 1e-6, 1e-6 * size, err_msg=str(seed))
        checked, kinks = checked + 1, kinks + (not moves.smooth)
    assert checked > 80 and kinks > 10


@pytest.mark.parametrize("unit", [1, 1e6])
def test_derivatives_on_a_survey_with_ties(data, unit):
    model = pfopt.joint(dense(pfopt.read(data / "uji-indoorloc.csv", values="rssi").rates) * unit)
    solution = model.solve()
    moves, along = pfopt.sensitivity(solution), direction(model.network, 0)
    assert not moves.smooth
    found, (throughput, prices, utility) = moves.derivative(**along), one_sided(model, along, 1e-7)
    assert np.all(np.abs(found.throughput - throughput) <= 1e-6 * solution.throughput)
    assert np.all(np.abs(found.prices - prices) <= 1e-6 * solution.prices)
    close(found.utility, utility, 1e-6, 1e-4)


def test_the_gradient_is_the_adjoint():
    checked = 0
    for seed in seeds(100, 3000):
        model, solution = solved(seed)
        if solution is None or not (moves := pfopt.sensitivity(solution)).smooth:
            continue
        along, other = direction(model.network, seed), direction(model.network, seed + 1)
        forwards, backwards = (
            moves.derivative(**along),
            moves.gradient(throughput=other["weights"], prices=other["supply"]),
        )
        terms = [*(forwards.throughput * other["weights"]), *(forwards.prices * other["supply"])]
        total = sum((getattr(backwards, name) * values).sum() for name, values in along.items())
        close(total, sum(terms), 1e-9, 1e-9 * np.abs(terms).sum() + 1e-12)
        checked += 1
    assert checked > 40


def graph(solution):
    return (solution.airtime * solution.network.rates > 1e-13 * solution.throughput[:, None]).tolist()


def test_the_sharing_graph_holds_just_inside_each_range_and_not_just_outside():
    ends = 0
    for seed in seeds(40, 1500):
        model, solution = solved(seed)
        # With airtime to spare, or at a kink, the graph is not unique.
        if solution is None or not (moves := pfopt.sensitivity(solution)).smooth:
            continue
        network = model.network
        priced = solution.prices[network.links.channel].all()
        data = [("weights", network.weights, (i,), moves.weight_range(i)) for i in range(network.shape[0])]
        data += [("supply", network.supply, (k,), moves.supply_range(k)) for k in range(network.shape[1])]
        data += [("rates", network.rates, at, moves.rate_range(*at)) for at in np.ndindex(network.shape)]
        for name, values, at, (low, high) in data if priced else ():
            unit = np.zeros(values.shape)
            unit[at] = 1
            for end, outwards in ((low, -1), (high, 1)):
                tried = [(end * (1 - outwards * 1e-6), True), (end * (1 + outwards * 1e-6), False)]
                if end in (0, math.inf):
                    tried = [(values[at] * 30.0**outwards, True)]
                for value, same in tried:
                    try:
                        other = moved(model, value - values[at], **{name: unit})
                    except pfopt.InfeasibleError:
                        assert not same, (seed, name, at)
                        continue
                    if other.prices[network.links.channel].all():
                        assert (graph(other) == graph(solution)) == same, (seed, name, at, end)
                        ends += not same
    assert ends > 200


def test_a_kink_has_two_sides():
    # With the weight 1/2 the first user has just the first channel. With more it buys some of the second.
    moves = pfopt.sensitivity(pfopt.solve(PAPER, weights=[0.5, 1]))
    assert not moves.smooth
    close(moves.derivative(weights={0: 1}).throughput, [4 / 3, -2], 1e-9)
    close(moves.derivative(weights={0: -1}).throughput, [0, 0], 1e-9)
    with pytest.warns(UserWarning, match="kink"):
        moves.gradient(throughput=[1, 0])


def test_any_methods_solution_and_a_saved_one_will_do(tmp_path):
    pfopt.save(pfopt.solve(PAPER), tmp_path / "a.json")
    for solution in (pfopt.solve(PAPER, method="clarabel"), pfopt.load(tmp_path / "a.json")):
        close(pfopt.sensitivity(solution).derivative(supply=[1, 0]).throughput, [0.5, 0.75], 1e-12)


@pytest.mark.parametrize(
    ("options", "name"),
    [({"alpha": 0}, "alpha=0"), ({"alpha": math.inf}, "alpha=inf"), ({"one_radio": True}, "one_radio")],
)
def test_other_models_are_refused_by_name(options, name):
    with pytest.raises(pfopt.InputError, match=f"not {name}"):
        pfopt.sensitivity(pfopt.joint(PAPER, **options).solve())


def test_bad_questions_are_refused():
    moves = pfopt.sensitivity(pfopt.solve([[1, 2, 0], [1, 3, 0]]))
    for ask, message in (
        (lambda: moves.weight_range("ann"), 'no user "ann"'),
        (lambda: moves.derivative(rates=[[1, 2]]), "changes of the rates are 1 x 2"),
        (lambda: moves.derivative(weights=[1, math.nan]), "holds nan"),
        (lambda: moves.gradient(prices=[1]), "for 3 channels"),
        (lambda: pfopt.sensitivity(PAPER), "Give a Solution"),
    ):
        with pytest.raises(pfopt.InputError, match=message):
            ask()
    with pytest.warns(UserWarning, match="adds links"):
        moves.derivative(rates=np.ones((2, 3)))
