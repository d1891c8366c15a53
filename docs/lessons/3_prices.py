import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="3. A price is a derivative")


@app.cell(hide_code=True)
def _():
    import cvxpy as cp
    import marimo as mo
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.views.exercises import feedback

    return cp, feedback, mo, np, pfopt, plt


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    # 3. A price is a derivative

    **What is more airtime worth, and what does a guarantee cost?**

    The laptop has the rates 8, 4 and 2 on three channels, and the phone has 2, 6 and 5. They split a
    subscription of 100, and what each pays is its weight in the utility. Change the split, and compare the time they
    hold with what it is worth.
    """)


@app.cell(hide_code=True)
def _(mo):
    paid = mo.ui.slider(5, 95, 5, value=60, label="laptop pays", show_value=True)
    paid
    return (paid,)


@app.cell(hide_code=True)
def _(mo, np, paid, pfopt):
    rates, costs = np.array([[8, 4, 2], [2, 6, 5]]), np.array([paid.value, 100 - paid.value])
    network = pfopt.Network(rates, costs, users=["laptop", "phone"], channels=["1", "2", "3"])
    plain = pfopt.solve(network)
    _text = mo.md(f"""
    The prices are {", ".join(f"{price:.1f}" for price in plain.prices)}. At those prices the laptop's time is worth
    **{plain.equivalent_airtime[0]:.1f}** and the phone's **{plain.equivalent_airtime[1]:.1f}**: just what each pays.
    """)
    mo.vstack([_text, pfopt.plot.equivalent_airtime(plain).figure])
    return costs, network, rates


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## More airtime

    Stretch or shrink channel 2, and solve again. The dashed line has the slope of that channel's price.
    """)


@app.cell(hide_code=True)
def _(mo):
    supply = mo.ui.slider(0.2, 3, 0.1, value=1, label="airtime of channel 2", show_value=True)
    supply
    return (supply,)


@app.cell(hide_code=True)
def _(plt):
    def tangent_plot(amounts, utilities, amount, utility, slope, label):
        figure, ax = plt.subplots(figsize=(5.5, 3.3), layout="constrained")
        ax.plot(amounts, utilities, color="#0072B2", linewidth=2, label="best utility")
        ax.plot(amount, utility, "o", color="black")
        ax.axline((amount, utility), slope=slope, color="#D55E00", linestyle="--", label=f"slope {slope:z.2f}")
        ax.set(xlabel=label, ylabel="utility")
        ax.legend(frameon=False)
        return figure

    return (tangent_plot,)


@app.cell(hide_code=True)
def _(costs, network, np, pfopt, rates):
    # More time on a channel is the same as higher rates on it.
    supplies = np.linspace(0.2, 3, 40)
    by_supply = [pfopt.solve(rates * [1, amount, 1], weights=costs).utility for amount in supplies]
    # The laptop's guarantee goes up to nearly all that the three channels can give it.
    floors = np.linspace(0, 13.5, 28)
    by_floor = [pfopt.joint(network, floor={"laptop": amount}).solve().utility for amount in floors]
    return by_floor, by_supply, floors, supplies


@app.cell(hide_code=True)
def _(by_supply, optimum, supplies, supply, tangent_plot):
    _utility, _prices, _ = optimum([1, supply.value, 1], 0)
    tangent_plot(supplies, by_supply, supply.value, _utility, _prices[1], "airtime of channel 2")


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## A guarantee

    Now promise the laptop a throughput. The promise is free until it binds. Then each further Mbit/s costs more
    than the last.
    """)


@app.cell(hide_code=True)
def _(mo):
    promise = mo.ui.slider(0, 13.5, 0.25, value=12.5, label="laptop's floor (Mbit/s)", show_value=True)
    promise
    return (promise,)


@app.cell(hide_code=True)
def _(
    by_floor,
    floors,
    mo,
    network,
    optimum,
    paid,
    pfopt,
    promise,
    tangent_plot,
):
    _utility, _, _dual = optimum([1, 1, 1], promise.value)
    _spent = pfopt.joint(network, floor={"laptop": promise.value}).solve().equivalent_airtime[0]
    _text = mo.md(
        f"The floor's dual is **{_dual:.2f}**. The laptop pays {paid.value}, and its time is worth **{_spent:.1f}**."
    )
    mo.vstack([_text, tangent_plot(floors, by_floor, promise.value, _utility, -_dual, "laptop's floor (Mbit/s)")])


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    Let $y^*(s)$ be the best utility when channel $k$ has $s_k$ units of time. The prices $\lambda$ that are optimal at
    $s$ still give a bound at any other supply $s'$, and that bound changes only in its term $\sum_k \lambda_k s_k$. So

    $$y^*(s') \le y^*(s) + \sum_k \lambda_k (s'_k - s_k).$$

    A line that touches a smooth curve and never dips below it is the tangent:
    $\lambda_k = \partial y^* / \partial s_k$.

    A user with the weight $c_i$ holds only channels on which $\lambda_k = c_i b_{ik} / T_i$.
    Its *equivalent airtime* is

    $$E_i = \sum_k \lambda_k P_{ik} = \frac{c_i}{T_i} \sum_k b_{ik} P_{ik} = c_i.$$

    That is the paper's Theorem 1. A floor with the dual $\mu_i$ raises the user's bids to $(c_i / T_i + \mu_i) b_{ik}$,
    so $E_i = c_i + \mu_i T_i$. A guarantee is a subsidy of $\mu_i T_i$.

    ## The model

    Both dashed lines come from these dual values.
    """)


@app.cell
def _(costs, cp, mo, rates):
    def optimum(time, floor):
        share = cp.Variable(rates.shape, nonneg=True)
        throughput = cp.sum(cp.multiply(rates, share), axis=1)
        channels = cp.sum(share, axis=0) <= time
        guarantee = throughput[0] >= floor
        utility = cp.Maximize(costs @ cp.log(throughput))
        problem = cp.Problem(utility, [channels, guarantee])
        problem.solve()
        return problem.value, channels.dual_value, guarantee.dual_value

    mo.show_code()
    return (optimum,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises
    """)


@app.cell(hide_code=True)
def _(mo):
    answer1, answer2, answer3 = (mo.ui.text(placeholder="your answer") for _ in range(3))
    return answer1, answer2, answer3


@app.cell(hide_code=True)
def _(answer1, feedback, mo, pfopt, rates):
    _expected = pfopt.solve(rates, weights=[30, 70]).prices.sum()
    _hint = "All that is paid is spent, and each channel has one unit of time."
    _reason = "The prices always add up to the weights."
    _question = mo.md("**1.** The laptop pays 30 and the phone 70. What do the three prices add up to?")
    mo.vstack([_question, answer1, mo.md(feedback(answer1.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer2, feedback, mo, pfopt, rates):
    _expected = 0.01 * pfopt.solve(rates, weights=[60, 40]).prices[0]
    _hint = "Multiply the price by the change."
    _reason = "The price is 1200/23."
    _question = mo.md(
        "**2.** They pay 60 and 40. To first order, how much utility would 1% more time on channel 1 bring?"
    )
    mo.vstack([_question, answer2, mo.md(feedback(answer2.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer3, feedback, mo, pfopt, rates):
    _expected = pfopt.solve(rates, weights=[60, 40]).throughput[0]
    _hint = "Without a floor it has channel 1, and spends the rest on channel 2."
    _reason = "That is what it gets anyway."
    _question = mo.md("**3.** They pay 60 and 40. What is the highest floor for the laptop that costs nothing?")
    mo.vstack([_question, answer3, mo.md(feedback(answer3.value, _expected, _hint, _reason))])


if __name__ == "__main__":
    app.run()
