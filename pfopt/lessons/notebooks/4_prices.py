import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="4. A price is a derivative")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 4. A price is a derivative

    **What is more airtime worth, and what does a guarantee cost?**

    The laptop has the rates 8, 4 and 2 Mbit/s on three channels, and the phone has 2, 6 and 5. They split a bill of
    100, and what each pays is its weight. Change the split, and compare the time that they hold with what it is worth
    at the optimal prices.
    """)


@app.cell
def _():
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return Figure, answer, feedback, np, pfopt, show, slider


@app.cell
def _(show, slider):
    paid = slider("laptop pays", 5, 95, 5, value=60)
    show(paid)
    return (paid,)


@app.cell
def _(mo, paid, pfopt):
    rates = {"laptop": {1: 8, 2: 4, 3: 2}, "phone": {1: 2, 2: 6, 3: 5}}
    costs = [paid.value, 100 - paid.value]

    def optimum(time=1, floor=0):
        network = pfopt.Network(rates, costs, supply=[1, time, 1])
        return pfopt.joint(network, floor={"laptop": floor}).solve()

    mo.show_code()
    return optimum, rates


@app.cell(hide_code=True)
def _(Figure, optimum, show):
    _plain = optimum()
    _figure = Figure((4.6, 3.4), layout="constrained", label="The time that each user holds, and what it is worth")
    _held, _worth = _figure.subplots(2)
    for _ax, _parts, _format in ((_held, _plain.airtime, "%.2f"), (_worth, _plain.airtime * _plain.prices, "%.1f")):
        for _k, _colour in enumerate(["#0072B2", "#E69F00", "#009E73"]):
            _left = _parts[:, :_k].sum(axis=1)
            _bars = _ax.barh(["laptop", "phone"], _parts[:, _k], left=_left, color=_colour, label=f"channel {_k + 1}")
        _ax.bar_label(_bars, [_format % total for total in _parts.sum(axis=1)], padding=3)
        _ax.invert_yaxis()
    _held.set(xlim=(0, 3.4), xlabel="time held")
    _worth.set(xlim=(0, 113), xlabel="its worth: time times price")
    _figure.legend(handles=_held.containers, loc="outside upper center", ncols=3, frameon=False, columnspacing=1)
    show(
        f"The prices are {', '.join(f'{price:.1f}' for price in _plain.prices)}. At those the laptop's time is worth "
        f"**{_plain.equivalent_airtime[0]:.1f}** and the phone's **{_plain.equivalent_airtime[1]:.1f}**: "
        "just what each pays, as Theorem 1 says.",
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## More airtime

    Let $y^*(s)$ be the best utility with the supplies $s$, and $\lambda$ the prices there. The same prices give a bound
    at any other supplies $u$, and that bound changes only in its term $\sum_k \lambda_k u_k$. So

    $$y^*(u) \le y^*(s) + \sum_k \lambda_k (u_k - s_k).$$

    A line that touches a smooth curve and never dips below it is the tangent:
    $\lambda_k = \partial y^* / \partial s_k$. Stretch or shrink channel 2. The dashed line has the slope of its price.
    """)


@app.cell
def _(show, slider):
    supply = slider("supply of channel 2", 0.2, 3, 0.1, value=1)
    show(supply)
    return (supply,)


@app.cell(hide_code=True)
def _(Figure):
    def tangent_plot(curve, point, slope, label):
        figure = Figure((4.6, 3), layout="constrained", label=f"The best utility against the {label}, with a tangent")
        ax = figure.subplots()
        ax.plot(*curve, color="#0072B2", linewidth=2, label="best utility")
        ax.plot(*point, "o", color="black")
        ax.axline(point, slope=slope, color="#D55E00", linestyle="--", label=f"slope {slope:z.2f}")
        ax.set(xlabel=label, ylabel="utility")
        ax.legend(frameon=False)
        return figure

    return (tangent_plot,)


@app.cell(hide_code=True)
def _(np, optimum):
    _times, _floors = np.linspace(0.2, 3, 29), np.r_[np.linspace(0, 8, 9), np.linspace(8.25, 13.5, 22)]
    by_supply = _times, [optimum(time).utility for time in _times]
    by_floor = _floors, [optimum(floor=floor).utility for floor in _floors]
    return by_floor, by_supply


@app.cell(hide_code=True)
def _(by_supply, optimum, show, supply, tangent_plot):
    _solution = optimum(supply.value)
    show(
        f"The price of channel 2 is **{_solution.prices[1]:.2f}**.",
        tangent_plot(by_supply, (supply.value, _solution.utility), _solution.prices[1], "supply of channel 2"),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A guarantee

    Now promise the laptop a floor $f$: its throughput must be $T_1 \ge f$. That adds $\mu (T_1 - f)$ to the
    Lagrangian, where $\mu \ge 0$ is the floor's dual value. By the argument above, each further Mbit/s of the promise
    costs $\mu$ in utility. By complementary slackness, $\mu$ is 0 as long as the laptop gets more than its floor.

    The laptop's bids become $(c_1 / T_1 + \mu) b_{1k}$. So by the proof of Theorem 1, its time is now worth

    $$E_1 = c_1 + \mu T_1.$$

    A guarantee is a subsidy: the laptop gets time worth $\mu T_1$ more than it pays.
    """)


@app.cell
def _(show, slider):
    promise = slider("laptop's floor (Mbit/s)", 0, 13.5, 0.25, value=12.5)
    show(promise)
    return (promise,)


@app.cell(hide_code=True)
def _(by_floor, optimum, paid, promise, show, tangent_plot):
    _solution = optimum(floor=promise.value)
    _dual, _got = _solution.duals["floor"][0], _solution.throughput[0]
    _below, _above = (optimum(floor=max(promise.value + step, 0)).duals["floor"][0] for step in (-1e-6, 1e-6))
    _corner = (
        f" **The curve has a corner here.** Every $\\mu$ from {_below:.2f} to {_above:.2f} is a valid dual value, "
        "each with prices of its own, and the formula holds for each. Lesson 5 says why."
    )
    show(
        f"The floor's dual value is **{_dual:.3f}**. "
        f"The laptop's time is worth **{_solution.equivalent_airtime[0]:.1f}**, "
        f"and $c_1 + \\mu T_1 = {paid.value} + {_dual:.3f} \\cdot {_got:.2f} = {paid.value + _dual * _got:.1f}$."
        + _corner
        * bool(_above - _below > 0.01),
        tangent_plot(by_floor, (promise.value, _solution.utility), -_dual, "laptop's floor (Mbit/s)"),
    )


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
    **1.** The laptop pays 30 and the phone 70. What do the three prices add up to?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, pfopt, rates, show):
    _expected = pfopt.solve(rates, weights=[30, 70]).prices.sum()
    _hint = "All that is paid is spent, and each channel has one unit of time."
    _reason = "The prices always add up to the weights."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** They pay 60 and 40. By the tangent, how much utility would 1% more time on channel 1 bring?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, pfopt, rates, show):
    _expected = 0.01 * pfopt.solve(rates, weights=[60, 40]).prices[0]
    _hint = "Multiply the price by the change."
    _reason = "The price is 1200/23."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** They pay 60 and 40. What is the highest floor for the laptop that costs nothing?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, rates, show):
    _expected = pfopt.solve(rates, weights=[60, 40]).throughput[0]
    _hint = "Without a floor it has channel 1, and spends the rest on channel 2."
    _reason = "That is what it gets anyway."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 3. The KKT conditions](?file=3_kkt.py)

    **[Next: 5. Sensitivity, ranges and kinks](?file=5_sensitivity.py)**
    """)


if __name__ == "__main__":
    app.run()
