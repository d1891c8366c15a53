import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

from pfopt import InputError, plot, wlan
from tests.helpers import close

# Rates: [[54, 54], [54, 0], [6, 1], [0, 0]]. Station 1 has the same rate on both APs, and more signal from the second.
SITE = wlan.Site.from_snr([[30, 40], [29, 5], [10, 6], [np.nan, 0]])


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("MT", [27 + 54, 27, 0, 0]), ("SS-AF", [54, 27, 3, 0]), ("SS-TF", [54, 5.4, 5.4, 0]), ("PF", [54, 27, 3, 0])],
)
def test_each_scheme_worked_by_hand(scheme, expected):
    close(wlan.throughput(SITE, scheme), expected, 1e-12)
    close((wlan.airtime(SITE, scheme) * SITE.network.rates).sum(axis=1), expected, 1e-12)


def test_table_one_the_radio_and_the_measures():
    assert wlan.RateTable().rate([5.99, 6, 10, 11, 12, 13, 16, 19, 26, 29]).tolist() == [
        0,
        1,
        6,
        9,
        12,
        18,
        24,
        36,
        48,
        54,
    ]
    close(wlan.Radio().mean_snr(np.array([200**0.5, 20_000**0.5])), [10, -20], 1e-12)
    close([wlan.jain([1, 2, 3]), wlan.outage([0, 0.9, 1 - 1e-15, 2])], [36 / 42, 0.5], 1e-12)


def test_wrap_around_and_given_positions():
    calm = wlan.Radio(shadowing=0)
    torus, plane = (wlan.generate([[0, 0]], wlan.Layout.grid(wrap=wrap), calm) for wrap in (True, False))
    assert torus.network.links.channel.tolist() == [0, 3, 12, 15] and plane.network.links.channel.tolist() == [0]
    custom = wlan.Radio(shadowing=0, rate_table=wlan.RateTable((0,), (7,)))
    assert wlan.generate([[1, 1]], wlan.Layout([[0, 0], [99, 99]], (100, 100)), custom).network.rates.tolist() == [
        [7, 0]
    ]


def test_a_hot_spot_has_exactly_its_share():
    stations = wlan.generate(64, load=0.75, hot_ap=5).stations
    assert ((stations >= 20) & (stations < 40)).all(axis=1).sum() == 48


def test_a_campus_is_sparse_and_has_the_links_of_the_dense_model():
    campus = wlan.generate(20_000, wlan.Layout.grid(40, 40)).network
    small = wlan.generate(20_000, wlan.Layout.grid(8, 8)).network
    assert sparse.issparse(campus.rates) and not sparse.issparse(small.rates)
    close(len(campus.links.rate), len(small.links.rate), 0.02)


def test_table_two_is_reproduced_but_for_one_entry():
    paper = {
        "PF": (0.759, 0.779, 0.797),
        "MT": (0.432, 0.291, 0.277),
        "SS-TF": (0.612, 0.604, 0.635),
        "SS-AF": (0.649, 0.639, 0.661),
    }
    rows = wlan.study([32, 48, 64], trials=1000, jobs=1).rows
    off = [
        (r["scheme"], r["stations"])
        for r in rows
        if abs(r["jain"] - paper[r["scheme"]][r["stations"] // 16 - 2]) > 0.03
    ]
    assert off == [("MT", 48)]


def test_the_intervals_cover_the_mean_about_95_times_in_100():
    truth = wlan.study(4, trials=4000, seed=999, jobs=1).rows[1]["throughput"]
    rows = [wlan.study(4, trials=10, seed=seed, jobs=1).rows[1] for seed in range(300)]
    assert 0.9 < np.mean([abs(row["throughput"] - truth) <= row["throughput_ci"] for row in rows]) < 0.985


def test_a_point_does_not_depend_on_the_others_and_deaf_sites_count():
    assert wlan.study([8, 16], [0.5, 1], trials=5, jobs=1).rows[-4:] == wlan.study(16, 1, trials=5, jobs=1).rows
    row = wlan.study(2, trials=3, radio=wlan.Radio(edge_snr=-200), jobs=1).rows[0]
    assert (row["throughput"], row["outage"]) == (0, 1) and np.isnan(row["jain"])


def test_a_scheme_of_ones_own_meets_the_same_sites():
    def half(site):
        assert len(site.stations) == site.network.shape[0] and len(site.layout.aps) == 16
        return wlan.airtime(site, "SS-AF") / 2

    results = wlan.study([8, 16], trials=5, extra={r"_$\half$": half}, jobs=1)
    assert [row for row in results.rows if row["scheme"] in wlan.SCHEMES] == [
        *wlan.study([8, 16], trials=5, jobs=1).rows
    ]
    for whole, halved in (results.rows[3:5], results.rows[8:]):
        close([2 * halved["throughput"], halved["jain"]], [whole["throughput"], whole["jain"]], 1e-12)
    ax = plot.study(results, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_texts()[-1].get_text() == r"_$\half$" and r"SS-AF  " in str(results)


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        (lambda site: 1.001 * wlan.airtime(site, "PF"), "overbooked by 0.1%"),
        (lambda site: -wlan.airtime(site, "PF"), "is -1"),
        (lambda site: np.full(site.network.shape, np.nan), "is nan"),
        (lambda site: [[1]], "are 1 x 1"),
        (lambda site: None, "None"),
        (lambda site: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_scheme_without_feasible_airtime_is_refused(scheme, cause):
    with pytest.raises(InputError, match=f'"mine" fails on trial 0.*{cause}.*seed='):
        wlan.study(8, trials=2, extra={"mine": scheme}, jobs=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: wlan.study(0),
        lambda: wlan.study(8, extra={"pf": print}),
        lambda: wlan.study(8, extra=[print]),
        lambda: wlan.study(8, 1.5),
        lambda: wlan.study(8, trials=0),
        lambda: wlan.generate(8, load=0.5, hot_ap=16),
        lambda: wlan.generate([[500, 0]]),
        lambda: wlan.Radio(shadowing=-1),
        lambda: wlan.RateTable((1, 2), (9, 6)),
        lambda: wlan.throughput(SITE, "best"),
        lambda: wlan.throughput(SITE.network, "MT"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
