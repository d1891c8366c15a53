"""``prove`` on every kind of model, and counterexamples that are real."""

import json
import math
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import pfopt
from pfopt import InfeasibleError, InputError, Network, find_counterexample, joint, limits, prove
from tests.helpers import PAPER, ROOT, close, experiment, seeds
from tests.test_layout import imports


def test_an_irrational_optimum_lies_between_its_bounds():
    # At alpha 2 the shared channel gives 2 / T1^2 = 3 / T2^2, and T2 = 9/2 - 3/2 T1.
    proof = prove(joint(PAPER, alpha=2), digits=50)
    with localcontext(prec=80):
        first = Fraction(Decimal("4.5") / (Decimal("1.5") + Decimal("1.5").sqrt()))
    assert not proof.exact and proof.check()
    assert proof.low[0] < first < proof.high[0] < proof.low[0] * (1 + Fraction(1, 10**50))
    assert str(Decimal(first.numerator) / first.denominator)[:25] in str(proof) and r"\le T_{1} \le" in proof.latex()


@pytest.mark.parametrize(
    ("model", "throughput"),
    [
        (joint(PAPER, one_radio=True), ["5/4", "5/2"]),
        (joint(PAPER, one_radio=True, alpha=math.inf), ["5/3", "5/3"]),
        (joint(PAPER, one_radio=True, alpha=0), ["1", "3"]),
        (joint([[1], [4]], alpha=2), ["2/3", "4/3"]),
        (pfopt.individual(Network(PAPER, [1, 2])), ["1", "8/3"]),
        (joint([[6, 4], [4, 2]], limits=[limits.backhaul({1: 3})]), ["19/4", "19/6"]),
        (joint(PAPER, floor=[Fraction(5, 3), 0]), ["5/3", "2"]),
        (joint(PAPER, floor=Fraction(5, 3), cap=Fraction(5, 3), one_radio=True), ["5/3", "5/3"]),
        (
            joint([[Fraction(1, 3)], [Decimal("0.1234567890123456789012")]]),
            ["1/6", "308641972530864197253/5000000000000000000000"],
        ),
        (joint(pd.DataFrame([[Fraction(1, 3)]])), ["1/3"]),
        (joint({"ann": {"north": Fraction(1, 3)}}), ["1/3"]),
        (joint(np.array([[2**60 + 1]])), [str(2**60 + 1)]),
        (joint([[10**30 + 1, 0.5]]), [f"{2 * 10**30 + 3}/2"]),
        (joint(Network([[1], [1]], [Fraction(1, 3), 1], supply=Fraction(1, 7))), ["1/28", "3/28"]),
        (joint([[1], [1]], alpha=math.inf, priority=[Fraction(1, 3), 1]), ["1/4", "3/4"]),
        (joint([[Fraction(7, 3)]], limits=[limits.backhaul(Fraction(1, 3))]), ["1/3"]),
        (joint([[1]], limits=[limits.linear("own", [Fraction(7, 3)], Fraction(1, 3))]), ["1/7"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_rational_optima_and_exact_inputs(model, throughput):
    proof = prove(model)
    assert list(map(str, proof.throughput)) == throughput and proof.exact and proof.check()
    assert proof.to_solution().certificate.ok


def spoilt(proof):
    """Each a little wrong in one way."""
    hair, (pair, share) = Fraction(1, 10**12), next(iter(proof.shares.items()))
    rates = dict(zip(zip(*proof.network.links[:2], strict=True), proof.network.exact_rates(), strict=True))
    less = proof.throughput - hair * share * rates[pair] * (np.arange(len(proof.throughput)) == pair[0])
    yield replace(proof, shares={**proof.shares, pair: share * (1 + hair)})
    yield replace(proof, throughput=less)
    if proof.exact:
        yield replace(proof, shares={**proof.shares, pair: share * (1 - hair)}, throughput=less, low=less, high=less)
    else:
        yield replace(proof, low=proof.high, high=proof.high * (1 + hair))
        yield replace(proof, low=proof.throughput * (1 - hair**30), high=proof.throughput * (1 + hair**30))
    yield replace(proof, prices=proof.prices * 2, duals={name: dual * 2 for name, dual in proof.duals.items()})


def test_seeded_proofs_hold_and_spoilt_ones_do_not():
    kinds = set()
    for seed in seeds(50, 2000):
        try:
            proof = prove(experiment("mixed_limits").mixed_model(seed, most=4))
        except InfeasibleError:
            continue
        assert proof.check() and proof.to_solution().certificate.ok, seed
        if proof.shares:
            kinds.add((proof.exact, proof.criterion.alpha in (0, math.inf)))
            assert not any(wrong.check() for wrong in spoilt(proof)), seed
    assert len(kinds) == 3


def test_max_min_is_not_proved_by_its_lowest_level_alone():
    proof = prove(joint([[1, 0], [0, 4]], alpha=math.inf, one_radio=True))
    half = np.array([Fraction(1), Fraction(2)])
    assert not replace(
        proof, shares={(0, 0): Fraction(1), (1, 1): Fraction(1, 2)}, throughput=half, low=half, high=half
    ).check()


def test_the_check_imports_nothing_of_the_search():
    assert not [name for name in imports(ROOT / "pfopt" / "certificate" / "exact.py") if "methods" in name]


def test_sizes():
    rates = np.random.default_rng(0).integers(1, 55, (16, 16))
    assert prove(joint(rates[:14, :15], alpha=math.inf, one_radio=True)).check()
    with pytest.raises(InputError, match="at most 250 links, and this model has 256"):
        prove(joint(rates, alpha=2))
    with pytest.raises(InfeasibleError):
        prove(joint(PAPER, one_radio=True, floor=Fraction(5, 3) + Fraction(1, 10**30)))


@pytest.mark.parametrize("alpha", [1, 2])
def test_a_proof_goes_where_a_solution_does(alpha, tmp_path):
    proof = prove(joint(PAPER, alpha=alpha, floor=[2, 0]) if alpha == 1 else joint(PAPER, alpha=2))
    assert pfopt.verify(proof).ok and pfopt.verify(PAPER, proof).ok and "bids" in str(pfopt.explain(proof, 1))
    for ending in ("json", "csv", "xlsx"):
        pfopt.save(proof, tmp_path / f"proof.{ending}")
    saved, loaded = json.loads((tmp_path / "proof.json").read_text()), pfopt.load(tmp_path / "proof.json")
    assert loaded.certificate.ok and proof.to_solution().certificate.error_bound < 1e-13
    if alpha == 1:
        assert saved["exact"]["duals"] == {"floor": ["1/2", "0"]} and r"\mu_{1} = \tfrac{1}{2}" in proof.latex()
        assert list(proof.to_frame().floor_dual) == [Fraction(1, 2), 0]
    else:
        assert saved["exact"] is None and list(map(Fraction, saved["bounds"]["low"])) == list(proof.to_frame().low)


def test_a_small_proof_is_printed_whole():
    text = str(prove([[1, 1, 1, 1], *np.eye(4, dtype=int).repeat(3, axis=0) * 7]))
    assert "more" not in text and len(text.splitlines()) > 20


def test_a_fraction_in_a_flag_is_exact(cli):
    run = cli("solve", "--example", "two-by-two", "--floor", "5/3,0", "--exact", "--json")
    assert json.loads(run.out)["exact"]["throughput"] == ["5/3", "2"]


TRUE_CLAIMS = {
    "Theorem 2(b)": lambda n, p: all(p.throughput >= n.rates.sum(1) / n.shape[0]),
    "the same in floats": lambda n, p: (p.throughput.astype(float) >= (n.rates / n.shape[0]).sum(1)).all(),
    "envy-freeness": lambda n, p: all(
        n.rates[i] @ other <= p.throughput[i] for i in range(n.shape[0]) for other in p.airtime
    ),
    "envy-freeness by sums": lambda n, p: (
        (n.rates @ p.airtime.T).max(axis=1) <= (n.rates * p.airtime).sum(axis=1)
    ).all(),
    "an equality": lambda n, p: sum(p.prices) / 3 == n.shape[0] / 3,
}


@pytest.mark.parametrize("name", TRUE_CLAIMS)
def test_rounding_refutes_no_true_claim(name):
    assert find_counterexample(TRUE_CLAIMS[name], min_rate=1, trials=200) is None


def test_bounds_that_cannot_decide_refute_nothing():
    def steep(network):
        return joint(np.vstack([network.rates, network.rates[:1]]), alpha=2.5)

    assert find_counterexample(lambda n, p: p.throughput[0] == p.throughput[-1], model=steep, trials=12) is None
    assert find_counterexample(lambda n, p: p.throughput[0] > p.throughput[-1] * 1.001, model=steep, trials=12)


def test_false_claims_are_still_refuted():
    strict = find_counterexample(lambda n, p: all(p.throughput > n.rates.sum(1) / n.shape[0]), min_rate=1)
    assert strict.network.rates.tolist() == [[1]]
    radio = find_counterexample(TRUE_CLAIMS["Theorem 2(b)"], min_rate=1, model=lambda n: joint(n, one_radio=True))
    close([*radio.network.rates[0], *radio.proof.throughput], [1, 1, 1])
    assert (
        find_counterexample(lambda n, p: min(p.throughput) >= 2, model=lambda n: joint(n, floor=2), trials=50) is None
    )
    with pytest.raises(InputError, match="Return a Model"):
        find_counterexample(lambda n, p: True, model=lambda n: n)


@pytest.mark.parametrize("alpha", [0, 2, math.inf])
def test_a_refusal_promises_an_error_bound_only_where_solve_gives_one(alpha):
    model = joint(np.arange(1, 301).reshape(30, 10), alpha=alpha, one_radio=True)
    with pytest.raises(InputError) as refusal:
        prove(model)
    assert ("error_bound" in str(refusal.value)) == (model.solve().certificate.error_bound < 1)
