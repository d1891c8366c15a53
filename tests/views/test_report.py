"""What the report says of each kind of model. The expected figures are worked out by hand."""

import contextlib
import html
import json
import math
import re

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import pfopt
from pfopt import InputError, Network, limits
from pfopt.cli.examples import example, limits_of
from pfopt.validation.referee import Result
from pfopt.views.report import comparison, figures, tables
from tests.helpers import PAPER, close, seeds
from tests.models import small_model

TWO = Network(PAPER, users=["ann", "bo"], channels=["north", "south"])
LINE = nx.Graph([("a", "b", {"capacity": 1}), ("b", "c", {"capacity": 2})])


class Page:
    def __init__(self, path):
        self.html = path.read_text(encoding="utf-8")
        self.text = self.words(self.html[self.html.index("<body>") :])
        self.plots = re.findall('<figure id="(.*?)"', self.html)

    @staticmethod
    def words(markup):
        return " ".join(html.unescape(re.sub("<[^>]+>", "", markup)).split())

    def rows(self, name):
        body = re.search(f'id="{name}".*?<tbody>(.*?)</tbody>', self.html, re.DOTALL)[1]
        return [list(map(html.unescape, re.findall("<td.*?>(.*?)</td>", row))) for row in body.split("</tr>")[:-1]]


@pytest.fixture
def page(tmp_path, monkeypatch):
    """Drawing takes most of a small report's time, so here the plots are chosen and left blank."""
    monkeypatch.setattr(figures, "inline_svg", lambda draw, salt: "")

    def write(subject, **options):
        pfopt.report(subject, tmp_path / "it.html", **(options or {"budget": 0}))
        return Page(tmp_path / "it.html")

    return write


def edited(solution, folder, edit=lambda document: None):
    pfopt.save(solution, path := folder / "saved.json")
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    return pfopt.load(path)


def with_own(**terms):
    model = pfopt.joint(TWO)
    return model.solve(**{name: term(model) for name, term in terms.items()})


def cable(model):
    return {"cable": TWO.rates[:, 1] @ model.airtime[:, "south"] <= 2}


# For each subject: what its page must say, and what it must not.
SAID = {
    "plain": (
        lambda: TWO,
        [
            "Proportional fairness: it",
            'The lowest throughput is 1.5, for user "ann". The highest is 2.25.',
            'The highest price is 1.333, for channel "south". Next is 0.6667, for channel "north".',
            "A price is the rate at which the utility rises",
            "Proved: each throughput is within 2e-07",
            "All 10 theorem checks pass.",
        ],
        ["need not be", "weighted"],
    ),
    "ties": (
        lambda: np.ones((3, 3)),
        ["The throughput is 1 for all 3 users.", "The price is 1 for all 3 channels."],
        ["lowest throughput", "highest price"],
    ),
    "weighted": (
        lambda: pfopt.weighted([[6], [1]], [1, 2]),
        ["Weighted proportional fairness", "The lowest ratio of throughput to weight is 0.3333, for user 1."],
        ["(Theorem 1)"],
    ),
    "unserved": (
        lambda: [[2], [0], [4]],
        [
            "User 1 gets nothing, since no channel reaches it.",
            "Among the served, the lowest throughput is 1, for user 0",
        ],
        [],
    ),
    "individual": (
        lambda: pfopt.individual(TWO),
        ["on each channel alone", "The price is 2 for both channels.", "the total weight of the users who can use it"],
        ["rises as", "equals its weight"],
    ),
    "alpha 0": (
        lambda: pfopt.joint([[1], [2], [3]], alpha=0),
        ["Maximum throughput: it", "is 0, for 2 users: 0 and 1.", "Only the objective's value", "Another optimum may"],
        ["fairness", "Proved", "equals its weight"],
    ),
    "alpha 2": (
        lambda: pfopt.joint([[1], [4]], alpha=2),
        ["Alpha-fairness at alpha 2", "low throughputs more than", "The lowest throughput is 0.6667", "price is 2.25"],
        ["logarithms", "equals its weight"],
    ),
    "max-min": (
        lambda: pfopt.joint([[2, 0], [2, 0], [0, 5]], alpha=math.inf),
        [
            "Max-min fairness: it",
            "The throughputs fall into 2 levels. The lowest level is held down by channel 0.",
            "the rate at which the lowest level rises",
            "only a higher level has the price 0",
            "Only the optimality conditions are confirmed",
        ],
        ["roportional", "Proved", "equals its weight"],
    ),
    "priority": (
        lambda: pfopt.joint([[8], [8]], alpha=math.inf, priority=[3, 1]),
        ["The lowest throughput is 2, for user 1.", "The ratio of throughput to priority is 2 for both users."],
        ["higher level"],
    ),
    "floor": (
        lambda: pfopt.joint(TWO, floor={"ann": 2}),
        ["1 of the users has a floor", 'Floors: The price is 0.5 for user "ann".', "unless a floor holds it"],
        ["A price is the rate"],
    ),
    "caps": (
        lambda: pfopt.joint(TWO, cap=0.1),
        ["Each user has a cap", "Every channel has the price 0.", "Caps: The price is 10 for both users."],
        ["highest price"],
    ),
    "one radio": (
        lambda: pfopt.joint([[1, 2]], one_radio=True),
        ["Each user has one radio", "prices of the channels and the radios", "they need not be"],
        ["Theorems 3 and 4"],
    ),
    "imperfect conflicts": (
        lambda: pfopt.joint(
            np.eye(5), limits=[limits.conflicts(nx.cycle_graph(5)), limits.total("slack", users=[0], at_most=5)]
        ),
        [
            "The price is 1 for all 5 cliques.",
            'Price 0: "slack".',
            "on 1 of the 5 links",
            "The utility is then only an upper bound.",
        ],
        [],
    ),
    "routes": (
        lambda: pfopt.routes(LINE, {"long": ("a", "c"), "left": ("a", "b")}),
        ["capacity of 2 edges to 2 flows", 'The highest price is 2, for edge "a - b".', "0.5 on a - b - c"],
        ["channel's", "a channel", "Airtime is"],
    ),
    "own constraint": (
        lambda: with_own(constraints=cable),
        ['Constraint "cable": The price is 0.6667.', "takes on trust: CVXPY's values", "cannot be solved again"],
        ["Proved", "Its file"],
    ),
    "own objective": (
        lambda: with_own(objective=lambda model: model.utility - 4 * cp.sum(model.airtime)),
        ["Your own objective: it", "your objective rises", "Only the objective's value is confirmed"],
        ["fairness", "Maximum throughput", "logarithms"],
    ),
    "proof": (
        lambda: pfopt.prove(pfopt.joint(TWO, alpha=math.inf)),
        ["The throughput is 1.8 for both users.", "Proved: each throughput", "that of a Proof"],
        ["no bound"],
    ),
}


@pytest.mark.parametrize("kind", SAID)
def test_the_page_is_written_from_the_model(page, kind):
    subject, said, unsaid = SAID[kind]
    text = page(subject()).text
    assert "This answer is certified optimal" in text and "FAILED" not in text
    assert [each for each in said if each not in text] == [] == [each for each in unsaid if each in text]


def test_the_opening_and_the_tables_hold_the_solutions_numbers(page):
    solutions = []
    for seed in seeds(12, 300):
        with contextlib.suppress(pfopt.InfeasibleError):
            solutions.append(small_model(seed, (0, 0.5, 1, 1, 2, math.inf)).solve())
    assert len(solutions) >= 8
    for solution in solutions:
        check_numbers(page(solution), solution)


def check_numbers(written, solution):
    network = solution.network
    rows = {row[0]: row for row in written.rows("users")}
    close([rows[str(user)][1] for user in network.users], solution.throughput)
    lowest = re.search(r"throughput is (?:next to )?([\d.e+-]+)", written.text[written.text.index("worst off") :])[1]
    close(lowest, solution.throughput[network.served].min(), 1e-3)
    dearest = re.search(r"Channels: \D*([\d.e+-]*\d)", written.text)[1]
    close(dearest, solution.prices.max(), 1e-3)
    if "each served user's airtime equals its weight" in written.text and "unless" not in written.text:
        spent = np.array([rows[str(user)][-2] for user in network.users], float)
        close(spent, network.weights * network.served)


def test_a_loaded_answer_says_whose_word_it_rests_on(page, tmp_path):
    text = page(edited(pfopt.solve(TWO), tmp_path)).text
    assert "This answer is certified optimal" in text and "read from a file" in text and "Proved" in text
    text = page(edited(with_own(constraints=cable), tmp_path)).text
    assert "Its file says" in text and "optimality was not checked again" in text and "This answer is" not in text


@pytest.mark.parametrize(
    ("share", "evidence"), [(-0.3, 'on channel "north" is -0.3.'), (None, "is nan."), (0.5, "The residual is")]
)
def test_a_failed_check_comes_first_and_no_conclusion_is_drawn_from_it(page, tmp_path, share, evidence):
    written = page(edited(pfopt.solve(TWO), tmp_path, lambda document: document["airtime"][0].update(share=share)))
    assert written.text.index("NOT certified optimal") < written.text.index("What was solved")
    assert evidence in written.text and "not known to be those of an optimum" in written.text
    assert not re.search("highest price|equals its weight|touches|Ranges|Passed", written.text)
    assert f"{'nan' if share is None else share} of north" in {row[0]: row[-1] for row in written.rows("users")}["ann"]


def test_a_loose_certificate_does_not_hide_a_failed_check(page):
    text = page(pfopt.solve(TWO, method="parallel", tol=0.1)).text
    assert "tolerance of 0.1, but a further check FAILED" in text and "equals its weight" not in text


def test_every_user_is_held_up_to_the_stated_size(page, monkeypatch):
    gpus = pfopt.solve(example("gpus", None, None)[0])
    assert sorted(row[0] for row in page(gpus).rows("users")) == sorted(gpus.network.users)
    monkeypatch.setattr(tables, "MOST_ROWS", 10)
    written, ordered = page(gpus), np.sort(gpus.throughput)
    close([row[1] for row in written.rows("users")], [*ordered[:5], *ordered[-5:]])
    assert "The 5 lowest and 5 highest of 300 users" in written.text and "A table holds 10 rows." in written.text


def test_a_floor_is_listed_as_the_caller_wrote_it(page):
    assert page(pfopt.joint(TWO, floor={"ann": 2})).rows("constraints") == [["floor", "ann", "0.5", "2", "2"]]


def test_only_plots_that_say_something_are_shown(page):
    gpus, office = (example(name, None, None)[0] for name in ("gpus", "office"))
    radios = page(pfopt.joint(gpus, one_radio=True).solve(method="interior"))
    assert radios.plots == ["throughputs", "channel-prices", "airtime", "equivalent-airtime"]
    assert page(pfopt.joint(office, alpha=math.inf)).plots == ["channel-prices", "airtime", "sharing-graph"]
    campus = page(pfopt.joint(example("campus", None, None)[0], limits=limits_of("campus")))
    assert campus.plots == ["throughputs", "airtime", "equivalent-airtime", "sharing-graph"]
    assert page(np.diag(np.arange(1.0, 101))).plots == ["throughputs", "equivalent-airtime"]
    assert page([[3]]).plots == []


@pytest.fixture
def slow_methods(monkeypatch):
    """Each method claims a second, or all of its time if that is less. The list gets the time that it was allowed."""
    allowed, answer = [], pfopt.solve(TWO)

    def compete(referee, name, with_errors):
        allowed.append(limit := referee.settings.time_limit)
        if limit is not None and limit < 1:
            return Result("time limit", limit, "time limit: It had no answer.")
        return Result("optimal", 1.0, "", answer.certificate, answer.throughput, answer.prices)

    monkeypatch.setattr(comparison, "compete", compete)
    return allowed


def test_the_budget_is_shared_and_a_method_left_out_never_agrees(page, slow_methods):
    written = page(TWO, budget=1.5)
    assert slow_methods == [1.5, 0.5]
    assert [row[:2] for row in written.rows("runs")] == [["two-user", "agrees"], ["two-channel", "out of time"]]
    assert "This answer agrees with the certified answer of two-user in" in written.text
    assert "agrees with 1 certified method." in written.text and "Time ran out for two-channel." in written.text
    reasons = {name: why for names, why in written.rows("left-out") for name in names.split(", ")}
    assert reasons["interior"] == reasons["parallel"] == "Too little was left of the budget of 1.5 s."
    assert "cannot confirm itself" in reasons["forest"] and "kind of model" in reasons["simplex"]
    assert {*reasons, "two-user", "two-channel"} == set(comparison.METHODS)
    text = page(TWO, budget=0).text
    assert "No second method has confirmed it." in text and "agrees" not in text and len(slow_methods) == 2


def test_a_time_limit_lifts_the_default_budget(page, cli, slow_methods):
    for options, flags, allowed in (
        ({"tol": 1e-6}, [], [3, 2, 1]),
        ({"time_limit": 20.0}, ["--time-limit", 20], [20] * 5),
        ({"time_limit": 2, "budget": 3}, ["--time-limit", 2, "--budget", 3], [2, 2, 1]),
    ):
        slow_methods.clear()
        page(TWO, **options)
        assert slow_methods[:5] == allowed
        slow_methods.clear()
        assert cli("report", "--example", "two-by-two", *flags).status == 0 and slow_methods[:5] == allowed


def test_the_methods_are_compared_with_the_answer_on_the_page(page, tmp_path, slow_methods):
    """They all agree with each other, which must not count for an answer that differs from theirs."""
    wrong = edited(pfopt.solve(TWO), tmp_path, lambda document: document["airtime"][0].update(share=0.5))
    text = page(wrong, budget=2).text
    assert "This answer differs from the certified answers of forest and two-user, by up to 33.3%." in text
    assert "agrees" not in text


def test_a_certified_method_that_differs_fails_the_command(cli, file, tmp_path, page, slow_methods):
    assert cli("report", file("1,2\n1,4\n")).status == 1
    assert "but a further check FAILED" in Page(tmp_path / "report.html").text


def test_on_a_large_model_a_method_that_overruns_is_stopped(page, monkeypatch):
    """The process of the first method never answers, and the others run to their end."""
    monkeypatch.setattr(comparison, "SMALL_LINKS", 0)
    waits = []

    def isolated(seconds, function, *arguments):
        if seconds is not None:
            waits.append(seconds)
            if len(waits) == 1:
                raise TimeoutError
        return function(*arguments)

    monkeypatch.setattr(comparison.workers, "isolated", isolated)
    written = page(pfopt.joint(TWO, alpha=2), budget=100, time_limit=30)
    assert [row[:2] for row in written.rows("runs")][:2] == [["interior", "out of time"], ["clarabel", "agrees"]]
    assert waits[0] == 30 + comparison.GRACE_SECONDS and "It had no answer after 30 s." in written.text


def test_a_model_that_holds_its_constraints_is_compared(page):
    model = pfopt.joint(TWO)
    written = page(model.subject_to(cable(model)), budget=60)
    assert [row[:2] for row in written.rows("runs")] == [["scs", "agrees"]]


@pytest.mark.parametrize(
    "options", [{"budget": -1}, {"budget": math.nan}, {"budget": "3"}, {"budget": True}, {"time_limit": 0}, {"tol": 0}]
)
def test_a_bad_option_writes_nothing(page, tmp_path, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} is .* Give"):
        page(TWO, **options)
    assert not list(tmp_path.iterdir())
