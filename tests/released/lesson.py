import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="2. The dual")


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
    # 2. The Lagrangian and the dual

    **Can prices prove that an allocation is the best?**

    The laptop has the rates 1 and 2 on two channels, and the phone has 1 and 3. Any allocation gives a utility
    $y = \log T_\text{laptop} + \log T_\text{phone}$ that is at most the optimum. Any prices give a bound $g$ that is at
    least the optimum. The laptop has all of channel 1. Choose the rest, and close the gap.
    """)


@app.cell(hide_code=True)
def _(mo):
    price1 = mo.ui.slider(0.2, 2.5, 0.01, value=1.5, label="price of channel 1", show_value=True, full_width=True)
    price2 = mo.ui.slider(0.2, 2.5, 0.01, value=0.8, label="price of channel 2", show_value=True, full_width=True)
    split = mo.ui.slider(
        0, 0.95, 0.01, value=0.6, label="laptop's share of channel 2", show_value=True, full_width=True
    )
    mo.vstack([price1, price2, split])
    return price1, price2, split


@app.cell(hide_code=True)
def _(np):
    rates = np.array([[1, 2], [1, 3]])

    def dual_bound(prices):
        cost = (np.asarray(prices) / rates).min(axis=1)
        return np.sum(prices) + np.sum(-np.log(cost) - 1)

    return dual_bound, rates


@app.cell(hide_code=True)
def _(dual_bound, mo, np, price1, price2, rates, split):
    prices = np.array([price1.value, price2.value])
    utility = np.log((rates * [[1, split.value], [0, 1 - split.value]]).sum(axis=1)).sum()
    gap = dual_bound(prices) - utility
    _wants = [
        "either channel" if np.isclose(*cost, rtol=0.01) else f"channel {cost.argmin() + 1}" for cost in prices / rates
    ]
    mo.md(f"""
    Bound {dual_bound(prices):.4f}, less utility {utility:.4f}: **the gap is {gap:.4f}**.

    At these prices the laptop would buy {_wants[0]}, and the phone {_wants[1]}.
    {"**You have closed the gap**, so no allocation is noticeably better." if gap < 0.002 else ""}
    """).callout("success" if gap < 0.002 else "neutral")
    return prices, utility


@app.cell(hide_code=True)
def _(dual_bound, np, plt, prices, utility):
    _grid = np.linspace(0.2, 2.5, 70)
    _bounds = [[dual_bound([first, second]) for first in _grid] for second in _grid]
    _figure, (_map, _bar) = plt.subplots(2, figsize=(5.5, 5), height_ratios=(7, 1), layout="constrained")
    _map.clabel(_map.contour(_grid, _grid, _bounds, [1.25, 1.35, 1.5, 1.75, 2, 2.5, 3, 4], colors="#777777"))
    _map.plot(*prices, "D", color="#D55E00", markersize=9, clip_on=False)
    _map.set(xlabel="price of channel 1", ylabel="price of channel 2", title="Contours of the bound, and your prices")
    _bar.plot([utility, dual_bound(prices)], [0, 0], color="#bbbbbb", linewidth=6)
    _bar.plot(utility, 0, "o", color="#0072B2", markersize=9, label="utility")
    _bar.plot(dual_bound(prices), 0, "D", color="#D55E00", markersize=9, label="bound")
    _bar.set(xlim=(-1, 4.5), yticks=[], xlabel="the optimum lies between the two")
    _figure.legend(loc="outside lower center", ncols=2, frameon=False)
    _figure


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    Drop the rule that a channel's shares add up to at most 1, and charge $\lambda_k \ge 0$ for its time instead. The
    Lagrangian is

    $$L = \sum_i \log T_i + \sum_k \lambda_k \Big(1 - \sum_i P_{ik}\Big).$$

    For a feasible $P$ the second sum is not negative, so $L \ge y$. The greatest $L$ over *all* $P \ge 0$ is therefore
    a bound on every feasible utility. Call it $g(\lambda)$.

    Without the rule, each user acts alone. A unit of throughput costs user $i$ at best
    $\beta_i = \min_k \lambda_k / b_{ik}$. It maximises $\log T_i - \beta_i T_i$ by buying $T_i = 1 / \beta_i$, which
    costs exactly 1. So

    $$g(\lambda) = \sum_k \lambda_k - \sum_i (\log \beta_i + 1).$$

    The gap closes when each user holds only what it would buy, and every channel is full. Since each user spends 1,
    **prices equalise airtime**: time valued at these prices is the same for all.

    ## The model

    The primal's dual values are the dual's solution, and the two optima are equal.
    """)


@app.cell
def _(cp, mo, rates):
    share = cp.Variable((2, 2), nonneg=True)
    throughput = cp.sum(cp.multiply(rates, share), axis=1)
    channels = cp.sum(share, axis=0) <= 1
    primal = cp.Problem(cp.Maximize(cp.sum(cp.log(throughput))), [channels])

    price, cost = cp.Variable(2), cp.Variable(2)
    cheapest = [cost[i] * rates[i] <= price for i in range(2)]
    bound = cp.sum(price) - cp.sum(cp.log(cost) + 1)
    dual = cp.Problem(cp.Minimize(bound), cheapest)

    primal.solve(), dual.solve()
    mo.show_code()
    return channels, dual, price, primal


@app.cell(hide_code=True)
def _(channels, dual, mo, price, primal):
    _answer = mo.md(f"""
    The primal reaches {primal.value:.4f}, with the dual values {channels.dual_value.round(3)}.
    The dual reaches {dual.value:.4f}, at the prices {price.value.round(3)}.
    """)
    mo.accordion({"Show what CVXPY finds": _answer})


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
def _(answer1, dual_bound, feedback, mo):
    _expected = dual_bound([1, 1])
    _hint = "The laptop pays 1/2 for a unit of throughput, and the phone 1/3."
    _reason = "It is log 6."
    _question = mo.md("**1.** What is the bound when both prices are 1?")
    mo.vstack([_question, answer1, mo.md(feedback(answer1.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer2, feedback, mo, np, pfopt, rates):
    _expected = np.divide(*pfopt.solve(rates).prices[::-1])
    _hint = "It must get the same rate for its money on each."
    _reason = "The prices are as its rates."
    _question = mo.md("**2.** The laptop uses both channels at the optimum. What is the second price over the first?")
    mo.vstack([_question, answer2, mo.md(feedback(answer2.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer3, feedback, mo, pfopt, rates):
    _expected = pfopt.solve(rates).prices[0]
    _hint = "Two users spend 1 each, and that buys both channels."
    _reason = "The prices add up to 2, and the second is twice the first."
    _question = mo.md("**3.** What is the optimal price of channel 1?")
    mo.vstack([_question, answer3, mo.md(feedback(answer3.value, _expected, _hint, _reason))])


if __name__ == "__main__":
    app.run()
