"""A user's script, for test_types.py. ``mypy --strict`` reports an "ignore" on a line in which it finds no mistake."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import assert_type

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray

import pfopt
from pfopt import Counterexample, limits
from pfopt.typing import Matrix, MethodName

RATES = [[1, 2], [1, 3]]


def every_kind_of_input() -> None:
    mixed, by_label = [[1, 2], [0.5, Fraction(1, 3)]], {"ann": {"north": 1, "south": 2.5}, "bo": {}}
    pfopt.solve(mixed, weights=[Fraction(1, 2), Decimal(2)])
    pfopt.solve(by_label, weights={"ann": 1, "bo": 2})
    pfopt.solve(((1, 2), (1, 3)), weights=range(1, 3))
    pfopt.solve([np.ones(2), np.ones(2)], weights=np.ones(2))
    pfopt.solve(pd.DataFrame(RATES), weights=pd.Series([1, 2]))
    pfopt.solve(scipy.sparse.coo_matrix(np.eye(2)))
    network = pfopt.Network(np.array(RATES), users=["ann", "bo"], channels=pd.Index(["north", "south"]), supply=2)
    assert ", ".join(network.users) == "ann, bo"
    pfopt.joint(network, alpha=Fraction(1, 2), floor={"ann": 1}, cap=np.float32(9), one_radio=[True, False])
    pfopt.joint(network, alpha=math.inf, priority=(1, 2), limits=limits.backhaul(3))
    groups = {"switch": ["north", "south"]}
    several = [
        limits.backhaul({"switch": 5}, groups=groups),
        limits.conflicts([("north", "south")]),
        limits.conflicts(nx.Graph([("north", "south")]), name="graph"),
        limits.total("staff", users="ann", channels=["north"], of="airtime", at_most=Fraction(1, 2)),
        limits.linear("energy", network.links.rate, 10),
    ]
    pfopt.weighted(network, [1, 2], limits=several)
    pfopt.routes(nx.DiGraph([("a", "b", {"capacity": 1})]), {"one": ("a", "b"), "two": [["a", "b"]]}, cap=1)


def every_spelling_of_a_method() -> None:
    pfopt.solve(RATES, method="CLARABEL")
    # CVXPY's constant is a plain str, which runs, but which a checker cannot tell from a misspelt name.
    pfopt.solve(RATES, method=cp.CLARABEL)  # type: ignore[arg-type]
    methods: list[MethodName] = ["auto", "two_user", "FOREST"]
    for method in methods:
        pfopt.joint(RATES).solve(method=method)


def results() -> None:
    model = pfopt.joint(RATES)
    solution = pfopt.solve(model)
    assert_type(solution.throughput, NDArray[np.float64])
    assert_type(solution.airtime, Matrix)
    assert_type(solution.to_frame(), pd.DataFrame)
    assert_type(solution.attempts[0], pfopt.Attempt)
    assert_type(model.standard_form(), pfopt.StandardForm)
    assert_type(model.problem, cp.Problem)
    assert_type(pfopt.verify(model)["Theorem 1"], pfopt.Claim)
    assert_type(pfopt.find_counterexample(lambda network, proof: True, trials=1), Counterexample | None)
    assert pfopt.certify(model, solution).ok and pfopt.certify(RATES, solution.airtime.round(9)).ok
    assert pfopt.solve(scipy.sparse.csr_array(np.eye(2))).airtime.toarray().shape == (2, 2)
    model.solve(constraints={"promise": model.throughput[0] >= 2}, objective=model.utility - model.throughput[1])


def mistakes(solution: pfopt.Solution, error: pfopt.NotCertifiedError) -> None:
    pfopt.sovle(RATES)  # type: ignore[attr-defined]
    pfopt.solve(RATES, method="forrest")  # type: ignore[arg-type]
    pfopt.joint(RATES).solve(method="forrest")  # type: ignore[arg-type]
    pfopt.verify(RATES, method="forrest")  # type: ignore[arg-type]
    pfopt.solve(RATES, alpha=2)  # type: ignore[arg-type]
    pfopt.solve("rates.csv")  # type: ignore[arg-type]
    pfopt.joint(RATES, flor=1)  # type: ignore[call-arg]
    pfopt.routes(nx.Graph(), {}, one_radio=True)  # type: ignore[arg-type]
    pfopt.limits.backhual(3)  # type: ignore[attr-defined]
    limits.total("staff", of="airtme", at_most=1)  # type: ignore[arg-type]
    solution.airtime.tolsit()  # type: ignore[attr-defined]
    print(solution.througput)  # type: ignore[attr-defined]
    print(error.solution.utility)  # type: ignore[union-attr]
