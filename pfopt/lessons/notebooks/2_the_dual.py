import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="2. The Lagrangian and the dual")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 2. The Lagrangian and the dual

    **Can prices prove that an allocation is the best?**

    ## Notation

    The rest of the course has many channels, and uses these letters.

    - $i$ is a user, and $k$ a channel.
    - The *rate* $b_{ik} \ge 0$ is what user $i$ gets from one unit of time on channel $k$.
    - The *weight* $c_i > 0$ is how much user $i$ counts. It is 1 unless we say otherwise.
    - The *supply* $s_k > 0$ is the time that channel $k$ has. It too is 1 unless we say otherwise.
    - The *share* $P_{ik} \ge 0$ is the time that user $i$ gets on channel $k$. A user may send on several channels at
      once. All the shares together are an *allocation*, $P$.
    - The *throughput* is $T_i = \sum_k b_{ik} P_{ik}$.
    - The *utility* is $y = \sum_i c_i \log T_i$. Its greatest value is $y^*$.
    - The *price* $\lambda_k \ge 0$ is the charge for one unit of time on channel $k$. Its other names are dual value
      and *Lagrange multiplier*.

    Shares are *feasible* if $\sum_i P_{ik} \le s_k$ on every channel. The *primal* problem is to find the feasible
    shares with the greatest utility. We assume that each user has some positive rate.

    In our example the laptop is user 1, with the rates 1 and 2. The phone is user 2, with 1 and 3. Here is
    their primal problem, with each constraint's price in square brackets.
    """)


@app.cell
def _():
    import cvxpy as cp
    import numpy as np
    from matplotlib.figure import Figure

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return Figure, answer, cp, feedback, np, pfopt, show, slider


@app.cell
def _(np, pfopt, show):
    rates = np.array([[1, 2], [1, 3]])
    show(pfopt.joint(rates))
    return (rates,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Weak duality

    Drop the limit on each channel, and charge for its time instead. That gives the *Lagrangian*

    $$L(P, \lambda) = y(P) + \sum_k \lambda_k \Big(s_k - \sum_i P_{ik}\Big).$$

    The *dual function* $g(\lambda)$ is the greatest $L$ over all $P \ge 0$, feasible or not. For feasible shares the
    sum over $k$ is not negative, so

    $$y(P) \le L(P, \lambda) \le g(\lambda).$$

    That is **weak duality**: any prices give a bound on every feasible utility. The difference $g(\lambda) - y(P)$ is
    the **duality gap** of those prices and shares. The *dual* problem is to find the lowest bound.

    Without the limits, each user acts alone. A unit of throughput costs user $i$ at best
    $\beta_i = \min_k \lambda_k / b_{ik}$. It maximises $c_i \log T_i - \beta_i T_i$ by buying $T_i = c_i / \beta_i$. So

    $$g(\lambda) = \sum_k \lambda_k s_k + \sum_i c_i \Big(\!\log \frac{c_i}{\beta_i} - 1\Big).$$
    """)


@app.cell
def _(mo, np, rates):
    def dual_bound(prices):
        cost = (np.asarray(prices) / rates).min(axis=1)
        return np.sum(prices) + np.sum(np.log(1 / cost) - 1)

    mo.show_code()
    return (dual_bound,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    The laptop has all of channel 1, and the phone has what the laptop leaves of channel 2. Move the prices to lower the
    bound, and the share to raise the utility, until the duality gap closes. On the map, each grey line joins the prices
    that give the same bound.
    """)


@app.cell
def _(show, slider):
    price1 = slider("price of channel 1", 0.2, 2.5, 0.01, value=1.5)
    price2 = slider("price of channel 2", 0.2, 2.5, 0.01, value=0.8)
    split = slider("laptop's share of channel 2", 0, 0.95, 0.01, value=0.6)
    show(price1, price2, split)
    return price1, price2, split


@app.cell(hide_code=True)
def _(dual_bound, np):
    grid = np.linspace(0.2, 2.5, 70)
    bounds = np.array([[dual_bound([first, second]) for first in grid] for second in grid])
    return bounds, grid


@app.cell(hide_code=True)
def _(Figure, bounds, dual_bound, grid, np, price1, price2, rates, show, split):
    _prices = np.array([price1.value, price2.value])
    _bound, _utility = dual_bound(_prices), np.log((rates * [[1, split.value], [0, 1 - split.value]]).sum(axis=1)).sum()
    _wants = [
        "either channel" if np.isclose(*cost, rtol=0.01) else f"channel {cost.argmin() + 1}" for cost in _prices / rates
    ]
    _figure = Figure((4.6, 4.6), layout="constrained", label="A map of the bound, and your bound beside your utility")
    _map, _bar = _figure.subplots(2, height_ratios=(7, 1))
    _map.clabel(_map.contour(grid, grid, bounds, [1.25, 1.35, 1.5, 1.75, 2, 2.5, 3, 4], colors="#777777"))
    _map.plot(*_prices, "D", color="#D55E00", markersize=9, clip_on=False)
    _map.set(xlabel="price of channel 1", ylabel="price of channel 2", title="The bound, and your prices")
    _bar.plot([_utility, _bound], [0, 0], color="#bbbbbb", linewidth=6)
    _bar.plot(_bound, 0, "D", color="#D55E00", markersize=9, label="bound")
    _bar.plot(_utility, 0, "o", color="#0072B2", markersize=8, label="utility")
    _bar.set(xlim=(min(0, _utility - 0.4), max(3, _bound + 0.4)), yticks=[], xlabel="the optimum lies between the two")
    _figure.legend(loc="outside lower center", ncols=2, frameon=False, reverse=True)
    # The optimal prices, rounded to the sliders' two decimals, leave a gap of 0.005.
    _closed = _bound - _utility < 0.006
    show(
        f"The bound is {_bound:.4f} and the utility {_utility:.4f}, so "
        f"**the duality gap is {_bound - _utility:.4f}**. "
        f"At these prices the laptop would buy {_wants[0]}, and the phone {_wants[1]}. "
        + "**You have closed the gap**, to within the rounding of the sliders. No allocation is noticeably better."
        * bool(_closed),
        _figure,
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Slater's condition and strong duality

    Can the gap always be closed? Let $y^*(u)$ be the best utility when the supplies are $u$ in place of $s$.

    We need one idea. A function is *concave* if its graph never lies below the straight line between two of its points.
    The logarithm is concave, and so is the utility.

    1. **$y^*(u)$ is concave.** Mix the best shares for two supplies. The mixture is feasible for the mixed supplies,
       and a concave utility gives it at least the mixed value.
    2. **$y^*(u)$ is finite all round $s$.** This needs **Slater's condition**: some shares with a finite utility meet
       every limit *strictly*. They then stay feasible when the supplies move a little. Here that is easy: with $n$
       users, give each $s_k / (2n)$ of every channel.
    3. **So it has a supporting plane at $s$**: a plane that touches its graph there, and is nowhere below it. A concave
       function has one wherever it is finite all round. Call the plane's slopes $\lambda^*$. More time never hurts, so
       $\lambda^* \ge 0$.
    4. **Those slopes close the gap.** Any $P \ge 0$ is feasible for the supplies $u_k = \sum_i P_{ik}$. So $y(P)$ is at
       most $y^*(u)$, which is at most the height of the plane:

    $$y(P) \le y^*(s) + \sum_k \lambda_k^* (u_k - s_k).$$

    Move the sum to the left, and this says that $L(P, \lambda^*) \le y^*$ for every $P$.
    Hence $g(\lambda^*) \le y^*$, and weak duality gives the reverse. That is **strong duality**: $g(\lambda^*) = y^*$.

    Without Slater's condition there may be no such prices. Maximise $\sqrt{P}$ subject to $P \le 0$. The best value
    is 0, but $y^*(u) = \sqrt{u}$ starts vertically, and $g(\lambda) = 1 / (4\lambda)$ is above 0 at every price.

    ## Both problems in CVXPY

    In the dual, each $\beta_i$ is an unknown too, and may not exceed any $\lambda_k / b_{ik}$.
    The code solves the primal problem, then the dual problem, and then the dual as pfopt writes it. The dual values
    that CVXPY returns with the primal are the prices that solve the dual.
    """)


@app.cell
def _(cp, mo, pfopt, rates):
    share = cp.Variable((2, 2), nonneg=True)
    channels = cp.sum(share, axis=0) <= 1
    throughput = cp.sum(cp.multiply(rates, share), axis=1)
    utility = cp.sum(cp.log(throughput))
    primal = cp.Problem(cp.Maximize(utility), [channels])

    price, beta = cp.Variable(2), cp.Variable(2)
    cheapest = [beta[i] * rates[i] <= price for i in range(2)]
    bound = cp.sum(price) - cp.sum(cp.log(beta) + 1)
    dual = cp.Problem(cp.Minimize(bound), cheapest)

    # pfopt states the same dual for any of its models.
    ready_made = pfopt.joint(rates).dual
    optima = primal.solve(), dual.solve(), ready_made.solve()
    mo.show_code()
    return channels, optima, price


@app.cell(hide_code=True)
def _(channels, np, optima, price, show):
    show(
        f"The three optima are {', '.join(f'{value:.4f}' for value in optima)}. The primal's dual values differ from "
        f"the dual's prices by at most {np.abs(channels.dual_value - price.value).max():.5f}. "
        "The exercises find those prices."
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
    **1.** What is the bound when both prices are 1?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, dual_bound, feedback, show):
    _expected = dual_bound([1, 1])
    _hint = "The laptop pays 1/2 for a unit of throughput, and the phone 1/3."
    _reason = "It is log 6."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** The laptop uses both channels at the optimum. What is the second price over the first?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, np, pfopt, rates, show):
    _expected = np.divide(*pfopt.solve(rates).prices[::-1])
    _hint = "It must get the same rate for its money on each."
    _reason = "The prices are in the ratio of its rates."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** What is the optimal price of channel 1?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, rates, show):
    _expected = pfopt.solve(rates).prices[0]
    _hint = "Each user spends $\\beta_i T_i = 1$, and together that buys both channels."
    _reason = "The prices add up to 2, and the second is twice the first."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 1. One channel](?file=1_one_channel.py)

    **[Next: 3. The KKT conditions](?file=3_kkt.py)**
    """)


if __name__ == "__main__":
    app.run()
