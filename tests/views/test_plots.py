import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import pfopt
from pfopt import InputError, Network, plot, wlan
from pfopt.cli.examples import example, limits_of
from pfopt.views.plots.canvas import inline_svg
from tests.helpers import PAPER, PAPER_AIRTIME, close

OF_A_SOLUTION = [plot.airtime, plot.equivalent_airtime, plot.sharing_graph, plot.throughput_region]


def fresh():
    return Figure(layout="constrained").add_subplot()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


@pytest.mark.parametrize("draw", OF_A_SOLUTION)
@pytest.mark.parametrize("shape", [(2, 1), (3, 200), (200, 3), (500, 300)])
def test_any_shape_is_drawn_on_the_given_axes_with_few_labels(draw, shape):
    ax = fresh()
    assert draw(pfopt.solve(np.random.default_rng(0).random(shape)), ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert len(ax.get_xticklabels()) + len(ax.get_yticklabels()) <= 40


@pytest.mark.parametrize("draw", OF_A_SOLUTION)
def test_labels_are_not_mathematics(draw):
    solution = pfopt.solve(Network(PAPER, users=[r"$\foo$", "<b>"], channels=[r"$\bar$", "y"]))
    svg = inline_svg(lambda ax: draw(solution, ax=ax), "salt")
    assert r"$\foo$" in svg and "&lt;b&gt;" in svg


def test_the_plots_show_the_papers_numbers():
    solution = pfopt.solve(PAPER)
    close(plot.airtime(solution).images[0].get_array().filled(0), PAPER_AIRTIME)
    pyplot.close("all")
    close([bar.get_width() for bar in plot.equivalent_airtime(solution, ax=fresh()).patches], [1.25, 0.75, 1, 1])
    region = lines(plot.throughput_region(solution, ax=fresh()))
    close(region["Pareto frontier"], [[0, 4], [1, 3], [3, 0]])
    close([region["joint PF"][0], region["individual PF"][0]], [[1.5, 2.25], [1.5, 2]])
    close(region["price line"], [[0, 4.5], [3, 0]])


def test_only_the_edges_of_a_loop_are_marked():
    ax = plot.sharing_graph(np.ones((3, 2)), [[0.4, 0.5], [0.4, 0.5], [0.2, 0]], ax=fresh())
    marked = {c.get_label(): len(c.get_segments()) for c in ax.collections if "loop" in c.get_label()}
    assert marked == {"on a loop": 4, "on no loop": 1}


def test_the_bounds_enclose_the_optimum():
    dual, primal = lines(plot.bounds(pfopt.solve(PAPER, method="parallel", record=True), ax=fresh())).values()
    assert primal[:, 1].max() - 1e-12 <= np.log(1.5 * 2.25) <= dual[:, 1].min() + 1e-12
    with pytest.raises(InputError, match="record=True"):
        plot.bounds(pfopt.solve(PAPER))


def test_the_floor_plan_colours_the_aps_by_price():
    for site in (wlan.generate(), wlan.generate(2000, wlan.Layout.grid(10, 10))):
        ax = plot.floor_plan(site, pfopt.associate(site), ax=fresh())
        close(ax.collections[-1].get_array(), pfopt.solve(site.network).prices)
    with pytest.raises(InputError, match="positions"):
        plot.floor_plan(wlan.Site.from_snr([[20]]))


@pytest.fixture(scope="module")
def gpus():
    return pfopt.joint(example("gpus", None, None)[0], one_radio=True).solve(method="interior")


def test_a_typical_share_does_not_have_the_colour_of_0(gpus):
    one_dwarfs_the_rest = np.vstack([[0, 1], np.tile([1, 0], (200, 1))])
    for solution in (gpus, pfopt.solve(np.ones((200, 1))), pfopt.solve(one_dwarfs_the_rest)):
        image = plot.airtime(solution, ax=fresh()).images[0]
        colours = image.norm(image.get_array().compressed()).data
        assert np.median(colours) >= 0.15 and colours.max() <= 1


def test_equivalent_airtime_counts_what_the_limits_charge(gpus):
    """On the campus no channel has a price, and each user still spends its weight of 1."""
    campus = pfopt.joint(example("campus", None, None)[0], limits=limits_of("campus")).solve()
    assert not campus.equivalent_airtime.any()
    for solution in (campus, gpus):
        close(lines(plot.equivalent_airtime(solution, ax=fresh()))["spending"][:, 1], 1)
    model = pfopt.joint(PAPER)
    limited = model.solve(constraints={"mine": model.throughput[1] <= 1})
    close([bar.get_width() for bar in plot.equivalent_airtime(limited, ax=fresh()).patches][2:], [1, 1])


def test_a_tangle_of_loops_is_shown_in_part(gpus):
    ax = plot.sharing_graph(gpus, ax=fresh())
    (looped,) = (each for each in ax.collections if each.get_label() == "on a loop")
    assert 4 <= len(looped.get_segments()) <= 12 and "of 304 nodes, round a loop" in ax.get_xlabel()


def test_without_prices_the_floor_plan_shows_the_airtime_in_use():
    site = wlan.generate()
    capped = pfopt.joint(site.network, cap=0.01).solve()
    close(plot.floor_plan(site, capped, ax=fresh()).collections[-1].get_array(), capped.to_frame("channel")["load"])


def test_a_plots_own_axes_lie_on_a_figure_that_can_be_saved():
    """The return type promises this to a type checker."""
    assert type(plot.airtime(pfopt.solve(PAPER)).figure) is Figure
    pyplot.close("all")
