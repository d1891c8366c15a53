import math
from dataclasses import replace
from fractions import Fraction

import pytest

import pfopt
from pfopt import InfeasibleError, joint, prove, verify
from pfopt.methods.precise.market import Market
from tests.helpers import PAPER, close, exact_data, seeds
from tests.models import small_model


def test_proofs_worked_by_hand():
    floored = prove(joint(PAPER, floor=[2, 0]))
    assert (list(floored.throughput), list(floored.prices)) == ([2, Fraction(3, 2)], [1, 2])
    lowest = prove(joint(PAPER, alpha=math.inf))
    assert list(lowest.throughput) == [Fraction(9, 5)] * 2 and sum(lowest.prices) == Fraction(9, 5)
    assert list(prove(pfopt.Network(PAPER, supply=0.1)).throughput) == [Fraction(3, 20), Fraction(9, 40)]


def test_a_proof_of_one_model_proves_no_other():
    models = [joint(PAPER, **o) for o in ({}, {"floor": [2, 0]}, {"cap": 2}, {"alpha": math.inf})]
    for model in models:
        proof = prove(model)
        assert not replace(proof, prices=proof.prices * 2).check()
        for other in models[:3]:
            assert replace(proof, criterion=other.criterion).check() == (other is model)
    assert not replace(proof, criterion=joint(PAPER, alpha=math.inf, priority=[1, 2]).criterion).check()


def test_seeded_models_are_proved_from_a_good_start_and_from_a_poor_one():
    for seed in seeds(150, 5000):
        model = small_model(seed, (1, math.inf))
        try:
            solution = model.solve()
        except InfeasibleError:
            continue
        proof = prove(model)
        close(proof.throughput, solution.throughput, 1e-9)
        assert proof.to_solution().certificate.ok
        data = exact_data(model)
        market = Market(data, dict.fromkeys(dict(list(data.rates)).items(), 1.0))
        market.optimise()
        shares = market.shares()
        for user, throughput in enumerate(proof.throughput):
            assert sum(share * data.rates[pair] for pair, share in shares.items() if pair[0] == user) == throughput


def test_what_carries_over_holds_on_seeded_models():
    for seed in seeds(120, 5000):
        try:
            report = verify(small_model(seed, (0, 0.5, 1, 2, 20, math.inf)))
        except InfeasibleError:
            continue
        for name in ("KKT conditions", "Theorem 1, extension", "Theorem 2(a)", "Theorem 3", "Theorem 4"):
            assert report[name].status == "holds", (seed, name)


@pytest.mark.parametrize(
    "options", [{"alpha": 2}, {"alpha": 5}, {"cap": 2.5}, {"alpha": math.inf}, {"one_radio": True}]
)
def test_each_of_them_can_fail(options):
    report = verify(joint(PAPER, **options), [[0.4, 0.4], [0.4, 0.4]])
    for name in ("KKT conditions", "Theorem 2(a)"):
        assert report[name].status == "fails"
    assert (report["Theorem 3"].status == "fails") != ("one_radio" in options)
    assert report["Theorem 1, extension"].status == "fails" or options.get("alpha") == math.inf


def test_a_broken_limit_is_named():
    claim = verify(joint(PAPER, floor=2 * 0.9), [[1, 0.25], [0, 0.75]])["Feasibility"]
    assert claim.status == "fails" and "below its floor" in claim.detail and claim.witness == {"user": 0}
