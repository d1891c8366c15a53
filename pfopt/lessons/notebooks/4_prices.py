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
    # 4. A price is a derivative

    **What is more airtime worth, and what does a guarantee cost?**

    The laptop has the rates 8, 4 and 2 on three channels, and the phone has 2, 6 and 5. They split a subscription of
    100, and what each pays is its weight. Change the split, and compare the time that they hold with what it is worth.
    """)


@app.cell
def _():
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return answer, feedback, np, pfopt, plt, show, slider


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
def _(optimum, pfopt, show):
    _plain = optimum()
    show(
        f"The prices are {', '.join(f'{price:.1f}' for price in _plain.prices)}. At those the laptop's time is worth "
        f"**{_plain.equivalent_airtime[0]:.1f}** and the phone's **{_plain.equivalent_airtime[1]:.1f}**: "
        "just what each pays, as Theorem 1 says.",
        pfopt.plot.equivalent_airtime(_plain).figure,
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
    supply = slider("airtime of channel 2", 0.2, 3, 0.1, value=1)
    show(supply)
    return (supply,)


@app.cell(hide_code=True)
def _(plt):
    def tangent_plot(amounts, solve, amount, slope, label):
        figure, ax = plt.subplots(figsize=(5.5, 3.3), layout="constrained")
        ax.plot(amounts, [solve(each).utility for each in amounts], color="#0072B2", linewidth=2, label="best utility")
        point = amount, solve(amount).utility
        ax.plot(*point, "o", color="black")
        ax.axline(point, slope=slope, color="#D55E00", linestyle="--", label=f"slope {slope:z.2f}")
        ax.set(xlabel=label, ylabel="utility")
        ax.legend(frameon=False)
        return figure

    return (tangent_plot,)


@app.cell(hide_code=True)
def _(np, optimum, show, supply, tangent_plot):
    _price = optimum(supply.value).prices[1]
    show(tangent_plot(np.linspace(0.2, 3, 40), optimum, supply.value, _price, "airtime of channel 2"))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A guarantee

    Now promise the laptop a *floor*: $T_1 \ge f$. That adds $\mu (T_1 - f)$ to the Lagrangian, with $\mu \ge 0$. By the
    argument above, each further Mbit/s of the promise costs $\mu$ in utility. By complementary slackness, $\mu$ is 0
    until the floor binds.

    The laptop's bids become $(c_1 / T_1 + \mu) b_{1k}$. So the proof of Theorem 1 now gives

    $$E_1 = c_1 + \mu T_1.$$

    A guarantee is a subsidy of $\mu T_1$.
    """)


@app.cell
def _(show, slider):
    promise = slider("laptop's floor (Mbit/s)", 0, 13.5, 0.25, value=12.5)
    show(promise)
    return (promise,)


@app.cell(hide_code=True)
def _(np, optimum, paid, promise, show, tangent_plot):
    _solution = optimum(floor=promise.value)
    _dual, _got = _solution.duals["floor"][0], _solution.throughput[0]
    _below, _above = (optimum(floor=max(promise.value + step, 0)).duals["floor"][0] for step in (-1e-6, 1e-6))
    _corner = (
        f" **The curve has a corner here.** Every $\\mu$ from {_below:.2f} to {_above:.2f} is a valid dual, each with "
        "prices of its own, and the formula holds for each. Lesson 5 says why."
    )
    show(
        f"The floor's dual is **{_dual:.3f}**. The laptop's time is worth **{_solution.equivalent_airtime[0]:.1f}**, "
        f"and $c_1 + \\mu T_1 = {paid.value} + {_dual:.3f} \\cdot {_got:.2f} = {paid.value + _dual * _got:.1f}$."
        + _corner
        * bool(_above - _below > 0.01),
        tangent_plot(
            np.linspace(0, 13.5, 55),
            lambda floor: optimum(floor=floor),
            promise.value,
            -_dual,
            "laptop's floor (Mbit/s)",
        ),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** The laptop pays 30 and the phone 70. What do the three prices add up to?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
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
    **2.** They pay 60 and 40. To first order, how much utility would 1% more time on channel 1 bring?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("")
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
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, rates, show):
    _expected = pfopt.solve(rates, weights=[60, 40]).throughput[0]
    _hint = "Without a floor it has channel 1, and spends the rest on channel 2."
    _reason = "That is what it gets anyway."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
