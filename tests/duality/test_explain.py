import json
import math

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from tests.helpers import PAPER, close, seeds
from tests.models import small_model


def test_the_papers_example():
    frame = pfopt.explain(pfopt.solve(PAPER)).to_frame()
    assert list(frame) == ["user", "channel", "share", "bid", "price", "slack"]
    close(frame.bid, [2 / 3, 4 / 3, 4 / 9, 4 / 3], 1e-12)
    close(frame.slack, [0, 0, 2 / 9, 0], 1e-12)
    assert "rise from 1 to 1.5, by 50.0%" in str(pfopt.explain(pfopt.solve(PAPER), 1))


@pytest.mark.parametrize("one_radio", [False, True])
def test_complementary_slackness_holds_in_every_model(one_radio):
    for seed in seeds(40, 1000):
        try:
            solution = small_model(seed, (0, 0.5, 1, 2, math.inf), one_radio).solve()
        except pfopt.InfeasibleError:
            continue
        frame = pfopt.explain(solution).to_frame()
        assert (frame.slack >= 0).all() and (frame.slack * frame.share).sum() <= 1e-6 * frame.price.sum() + 1e-12, seed
        assert "User 0" in str(pfopt.explain(solution, 0)) and "Links" in str(pfopt.explain(solution))


def test_the_rate_that_it_names_is_where_the_user_starts_to_use_the_channel():
    rates = np.array([[9.0, 2, 1], [3, 5, 1], [1, 1, 4]])
    row = pfopt.explain(pfopt.joint(rates, alpha=2).solve(), 0).to_frame().iloc[2]
    for factor, uses in ((0.999, False), (1.001, True)):
        rates[0, 2] = factor * row.price / row.bid
        assert (pfopt.joint(rates, alpha=2).solve().airtime[0, 2] > 0) == uses


def test_own_terms_are_in_the_bid(tmp_path):
    model = pfopt.joint(PAPER)
    for own in (
        {"constraints": {"guest": model.airtime[1, 1] <= 0.7}},
        {"objective": cp.sum(cp.log(model.throughput)) - 2 * cp.sum(model.airtime)},
    ):
        solution = model.solve(**own)
        frame = pfopt.explain(solution).to_frame()
        close(frame.slack * frame.share, 0)
        assert frame.slack.min() == 0 < frame.slack.max() and "User 1" in str(pfopt.explain(solution, 1))
        pfopt.save(solution, tmp_path / "own.json")
        with pytest.raises(pfopt.InputError, match="only the names"):
            pfopt.explain(pfopt.load(tmp_path / "own.json"))


def test_the_command(cli, file):
    path = file("user,north,south\n7,1,2\n\x1b[31m,1,3\nnobody,0,0\n")
    assert "\x1b" not in cli("explain", path).out and "weight  from" in cli("explain", path).out
    assert len(json.loads(cli("explain", path, "--user", "7", "--json").out)["links"]) == 2
    assert "has no link" in cli("explain", path, "--user", "nobody").out
    assert cli("explain", path, "--user", "nobody", "-o", "none.xlsx").status == 0
    refused = cli("explain", path, "--user", "ann")
    assert refused.status == 2 and 'no user "ann"' in refused.err


def test_a_range_ends_where_a_capped_user_takes_the_whole_channel():
    # Below this rate the first user reaches its cap of 10 on the second channel alone, and the third leaves it.
    moves = pfopt.sensitivity(pfopt.joint([[5, 10], [2, 2], [5, 9]], alpha=0.5, cap={0: 10}).solve())
    close(moves.rate_range(2, 1), [(250 / 7) ** 0.5, 10])


def test_a_needed_rate_is_exact_or_says_at_least():
    assert "from 6 to at least" in str(pfopt.explain(pfopt.joint([[54, 6], [6, 24]], one_radio=True).solve(), 0))
    assert "from 6 to 54," in str(pfopt.explain(pfopt.solve([[54, 6], [6, 24]]), 0))
