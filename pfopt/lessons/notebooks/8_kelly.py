import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="8. Kelly's network")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 8. Kelly's network

    **Can a network find its own prices, with nobody in charge?**

    Proportional fairness began in wired networks, with F. P. Kelly's *Charging and rate control for elastic traffic*
    (1997). A cable is called an *edge*, and edge $e$ can carry at most its *capacity* $C_e$. A user is called a *flow*,
    and sends its throughput $T_i$ along a fixed *path* of edges. Channels were alternatives, but a flow needs **every**
    edge of its path at once. The *load* $u_e$ of an edge is the sum of the throughputs that cross it. The problem is

    $$\text{maximise} \sum_i \log T_i \quad \text{with all } u_e \le C_e.$$

    Our network is a line through the points a, b, c and d. Edge a-b has the capacity 5 Mbit/s, b-c has 8, and c-d
    has 4. There are three flows.

    | flow | path |
    |:--|:--|
    | long | a-b, b-c and c-d |
    | left | a-b |
    | middle | b-c |

    ## The derivation

    Give each edge a price $\lambda_e \ge 0$, and let the *path price* $q_i$ be the sum of the prices on the path of
    flow $i$. As in lesson 2, the Lagrangian falls apart into one term for each flow:

    $$\begin{aligned}
    L &= \sum_i \log T_i + \sum_e \lambda_e (C_e - u_e) \\
      &= \sum_i (\log T_i - q_i T_i) + \sum_e \lambda_e C_e.
    \end{aligned}$$

    Each flow maximises its own term by sending $T_i = 1 / q_i$. That gives the dual function

    $$g(\lambda) = \sum_e \lambda_e C_e - \sum_i (\log q_i + 1).$$

    The best prices make this bound lowest. Its slope in one price is the spare capacity of that edge:

    $$\frac{\partial g}{\partial \lambda_e} = C_e - \sum_{i \text{ crossing } e} \frac{1}{q_i} = C_e - u_e.$$

    So go downhill. Choose a small *step size* $\gamma$, and repeat these two moves. Together they are one *round*.

    1. Each flow sends $T_i = 1 / q_i$.
    2. Each edge raises its price if it is overloaded, and lowers it otherwise, but never below 0:

    $$\lambda_e \leftarrow \max\big(0,\ \lambda_e + \gamma (u_e - C_e)\big).$$

    This is **dual ascent**. The name comes from problems that minimise a cost, whose dual climbs; ours descends. A flow
    needs to know only its path price, and an edge only its own load. The prices stand still just when every edge is
    either exactly full, or has room to spare and the price 0. Those are the KKT conditions.

    A path that costs nothing would draw infinite traffic. So in the code no flow sends more than 10 Mbit/s. That is
    above every capacity, and does not change the optimum.
    """)


@app.cell
def _():
    import networkx as nx
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return Figure, answer, feedback, np, nx, pfopt, show, slider


@app.cell
def _(mo, np):
    capacity = np.array([5, 8, 4])
    # A row for each edge, and a column for each flow.
    crosses = np.array([[1, 1, 0], [1, 0, 1], [1, 0, 0]])

    def demand(price):
        return 1 / np.maximum(price @ crosses, 1 / 10)

    def dual_ascent(step_size, rounds):
        prices = [np.full(3, 0.5)]
        for _ in range(rounds):
            excess = crosses @ demand(prices[-1]) - capacity
            prices.append(np.maximum(0, prices[-1] + step_size * excess))
        return np.array(prices)

    mo.show_code()
    return capacity, crosses, demand, dual_ascent


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    To have something to compare with, we also let pfopt solve the whole problem in one place.
    """)


@app.cell
def _(mo, nx, pfopt):
    def solve_line(capacities, flows):
        line = nx.Graph()
        for (start, end), limit in capacities.items():
            line.add_edge(start, end, capacity=limit)
        return pfopt.routes(line, flows).solve()

    flows = {"long": ("a", "d"), "left": ("a", "b"), "middle": ("b", "c")}
    best = solve_line({"ab": 5, "bc": 8, "cd": 4}, flows)
    mo.show_code()
    return best, flows, solve_line


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Watch the prices

    Every price starts at 0.5. Add rounds, and watch the prices approach the optimal ones, which are dashed. Then try a
    step size of 0.005, and one of 0.06, each with all 40 rounds.
    """)


@app.cell
def _(show, slider):
    rounds = slider("rounds", 0, 40, 1, value=3)
    step_size = slider("step size", 0.005, 0.08, 0.005, value=0.02)
    show(rounds, step_size)
    return rounds, step_size


@app.cell(hide_code=True)
def _(Figure, best, capacity, crosses, demand, dual_ascent, flows, np, rounds, show, step_size):
    _prices, _optimal = dual_ascent(step_size.value, rounds.value), best.duals["edges"]
    _sent = np.array([demand(price) for price in _prices])
    _fullness = _sent @ crosses.T / capacity
    _figure = Figure((4.6, 4.6), layout="constrained", label="The price and the load of each edge, round by round")
    _top, _bottom = _figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for _edge, (_name, _colour, _marker) in enumerate(
        [("a-b", "#0072B2", "o"), ("b-c", "#D55E00", "s"), ("c-d", "#009E73", "^")]
    ):
        _style = {"color": _colour, "marker": _marker, "markevery": [-1], "clip_on": False}
        _top.plot(_prices[:, _edge], label=f"edge {_name}", **_style)
        _top.axhline(_optimal[_edge], color=_colour, linestyle="--", linewidth=1)
        _bottom.plot(_fullness[:, _edge], **_style)
    _bottom.axhline(1, color="#777777", linestyle="--", linewidth=1)
    _top.set(ylabel="price", xlim=(0, 40))
    _bottom.set(xlabel="round", ylabel="load / capacity", ylim=(0, max(1.2, 1.05 * _fullness.max())))
    _figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1)
    _error = np.abs(_prices[-1] - _optimal).max()
    show(
        _figure,
        f"At round {rounds.value} the prices are **{', '.join(f'{price:.3f}' for price in _prices[-1])}**. The flows "
        f"send: {', '.join(f'{name} {sent:.2f}' for name, sent in zip(flows, _sent[-1], strict=True))} Mbit/s. "
        + (
            "**The prices have converged**: each is within 0.001 of its optimum."
            if _error < 0.001
            else f"The worst price is still {_error:.3f} from its optimum."
        ),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Where it settles, and when

    The optimal prices are $1/3$, $1/6$ and $0$. The long flow pays $1/2$ and sends 2, the left one sends 3, and the
    middle one 6. So a-b and b-c are just full. Edge c-d carries 2 of its 4, and is free. The long flow gets least
    because it uses two scarce edges, and pays for both.

    Small steps are slow, and large ones overshoot. To see why, take one flow on one edge. A round maps the price
    $\lambda$ to

    $$F(\lambda) = \lambda + \gamma \Big(\frac{1}{\lambda} - C\Big),$$

    which stands still at $\lambda = 1 / C$. A round multiplies a small error in the price by the slope $F'(1 / C)$. So
    the error dies out if that slope is between $-1$ and $1$, and grows if it is below $-1$. Our line has such a limit
    too, at a step size of about 0.049.

    The Internet works in a similar way. A sender slows down when its packets are lost or delayed, and loss and delay
    rise on an overloaded edge, as a price would.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    Give three significant digits, or an expression such as `3/7` or `2log(2)`.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    <!-- marimo only -->
    Your answers are kept in this page's address. A reload or a bookmark keeps them, but a link to this lesson starts
    afresh. A reload resets the other controls.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **1.** All three prices are 0.5, and the step size is 0.03. What is the price of edge a-b after one round?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, dual_ascent, feedback, show):
    _expected = dual_ascent(0.03, 1)[-1, 0]
    _hint = "The long flow pays 1.5 and the left one 0.5. Compare what they send with the capacity of 5."
    _reason = "The load is 2/3 + 2, which is 7/3 below the capacity. So the price falls by 0.07."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** Another line has four edges, each of capacity 1. One long flow crosses them all, and each edge has a short
    flow of its own. What does the long flow send at the optimum?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, show, solve_line):
    _flows = {ends: tuple(ends) for ends in ("ae", "ab", "bc", "cd", "de")}
    _expected = solve_line({"ab": 1, "bc": 1, "cd": 1, "de": 1}, _flows).throughput[0]
    _hint = "All four edges have the same price, and each is full. The long flow pays that price four times."
    _reason = "Each price is 5/4, so the long flow sends 1/5, and each short one 4/5."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** One flow uses one edge of capacity 5. Above which step size does a small error in the price grow?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, show):
    _expected = 2 / 5**2
    _hint = "Differentiate $F$, put in the price 1/5, and set the slope to $-1$."
    _reason = r"The slope is $1 - 25 \gamma$. The greater the capacity, the smaller the steps must be."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 7. When "optimal" is wrong](?file=7_certificates.py)

    That was the last lesson. **[Back to the front page](?file=0_contents.py)**
    """)


if __name__ == "__main__":
    app.run()
