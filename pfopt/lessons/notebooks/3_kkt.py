import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="3. The KKT conditions")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    [Convex duality through airtime](?file=0_contents.py)

    # 3. The KKT conditions

    **How do you recognise an optimum?**

    ## The derivation

    By lesson 2, the best shares $P$ and the best prices $\lambda$ have no duality gap. So both steps of weak duality
    are equalities:

    $$y(P) = L(P, \lambda) = g(\lambda).$$

    The first equality says that $\sum_k \lambda_k (s_k - \sum_i P_{ik}) = 0$. No term is negative, so each is 0.

    The second says that $P$ maximises $L$ over all $P \ge 0$. The slope of $L$ in one share is

    $$\frac{\partial L}{\partial P_{ik}} = \frac{c_i b_{ik}}{T_i} - \lambda_k.$$

    Call $c_i b_{ik} / T_i$ the user's **bid** for the channel, and the price less the bid the **slack** $\sigma_{ik}$.
    At a maximum no slope is positive, and a share that could shrink has the slope 0. Together these are the four
    conditions of Karush, Kuhn and Tucker (KKT):

    1. **Primal feasibility.** No share is negative, and no channel is over-booked: $P_{ik} \ge 0$ and
       $\sum_i P_{ik} \le s_k$.
    2. **Stationarity.** A bid and its slack make the price: $c_i b_{ik} / T_i + \sigma_{ik} = \lambda_k$.
    3. **Dual feasibility.** No price is negative, and nobody bids above it: $\lambda_k \ge 0$ and $\sigma_{ik} \ge 0$.
    4. **Complementary slackness.** Only those who bid the price get time: $\sigma_{ik} P_{ik} = 0$. And a channel with
       a positive price is full: $\lambda_k (s_k - \sum_i P_{ik}) = 0$.

    The slack is the Lagrange multiplier of the constraint $P_{ik} \ge 0$, just as the price is that of the supply.

    The conditions are also **sufficient**. $L$ is concave in $P$, so they make $P$ its maximum, and they make
    $L = y$. The gap is then 0, and by weak duality nothing is better. That half needs no Slater's condition.

    ## Try it

    The laptop has the rates 1 and 2, and the phone 1 and 3. The phone gets whatever the laptop leaves, and each price
    is the highest bid. So only $\sigma_{ik} P_{ik} = 0$ can fail, where a user has both a share and a slack. Move time
    towards the higher bidder until no row fails.
    """)


@app.cell
def _():
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, choice, feedback, show, slider

    return answer, choice, feedback, np, pfopt, show, slider


@app.cell
def _(mo, np):
    rates = np.array([[1, 2], [1, 3]])

    def conditions(share):
        throughput = (rates * share).sum(axis=1, keepdims=True)
        bid = rates / throughput
        price = bid.max(axis=0)
        return bid, price, price - bid

    mo.show_code()
    return conditions, rates


@app.cell
def _(show, slider):
    first = slider("laptop's share of channel 1", 0, 1, 0.05, value=0.5)
    second = slider("laptop's share of channel 2", 0.05, 0.95, 0.05, value=0.5)
    show(first, second)
    return first, second


@app.cell(hide_code=True)
def _(conditions, first, np, second, show):
    _share = np.array([[first.value, second.value], [1 - first.value, 1 - second.value]])
    _bid, _price, _slack = conditions(_share)
    _lines = []
    for _k in range(2):
        _lines += [f"**Channel {_k + 1}** has the price {_price[_k]:.3f}.", ""]
        _lines += ["| user | share | bid | slack |", "|:--|--:|--:|--:|"]
        for _i, _name in enumerate(["laptop", "phone"]):
            _mark = " (fails)" * bool(_slack[_i, _k] * _share[_i, _k] > 1e-9)
            _lines += [f"| {_name}{_mark} | {_share[_i, _k]:.2f} | {_bid[_i, _k]:.3f} | {_slack[_i, _k]:.3f} |"]
        _lines += [""]
    _lost = (_slack * _share).sum()
    show(
        "\n".join(_lines),
        f"Slack times share adds up to **{_lost:.4f}**, which bounds the duality gap at these prices. "
        + "**All four conditions hold, so this is an optimum.**" * bool(_lost < 1e-9),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Theorem 1

    Value a user's time at the prices, and call that its *equivalent airtime* $E_i$. Wherever it has time, the price is
    its bid. So

    $$\begin{aligned}
    E_i = \sum_k \lambda_k P_{ik} &= \sum_k \frac{c_i b_{ik}}{T_i} P_{ik} \\
    &= \frac{c_i}{T_i} T_i = c_i.
    \end{aligned}$$

    That is Theorem 1 of Liew and Zhang: **each user spends exactly its weight**. With equal weights, PF gives equal
    airtime, as in lesson 1, once time is valued at its price. Add it up over the users: every priced channel is full,
    so $\sum_k \lambda_k s_k = \sum_i c_i$.

    ## Other models

    The same steps work when the problem changes. Each further constraint brings its own multiplier, and its own
    complementary slackness. Here are four changes to the *plain* model that we have used so far.

    - A *floor* guarantees a user some throughput. Here the laptop must get at least 2. The multiplier is $\mu$.
    - With *one radio*, a user can send on only one channel at a time, so its own shares add up to at most 1. The
      multiplier is $\rho$.
    - *Alpha-fairness* replaces $\log T$ by $T^{1 - \alpha} / (1 - \alpha)$. At *alpha 2* that is $-1 / T$. A
      larger $\alpha$ favours the users who get least.
    - *Max-min* fairness first makes the lowest throughput, $t$, as high as it can be. That is the *first level*; it
      then does the same for the users who could still get more.

    Choose one, and pfopt writes out its problem, Lagrangian, dual and KKT conditions. There $w_i$ is what one more unit
    of throughput is worth to user $i$, which in the plain model is $c_i / T_i$.
    """)


@app.cell
def _(choice, show):
    option = choice("model", ["plain", "floor", "one radio", "alpha 2", "max-min"], value="plain")
    show(option)
    return (option,)


@app.cell(hide_code=True)
def _(np, option, pfopt, rates, show):
    _options = {
        "floor": {"floor": [2, 0]},
        "one radio": {"one_radio": True},
        "alpha 2": {"alpha": 2},
        "max-min": {"alpha": np.inf},
    }
    _latex = pfopt.joint(rates, **_options.get(option.value, {})).latex()
    # Each heading goes above its formulas, so that they fit on a phone.
    show("$$" + _latex.replace("& && ", r"&\quad ").replace(" && ", r" \\ &\quad ") + "$$")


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
    **1.** At the optimum of the plain model, what does the phone bid for channel 1?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("", name="answer1")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, pfopt, rates, show):
    _expected = pfopt.explain(pfopt.solve(rates), 1).to_frame().bid[0]
    _hint = "A bid is a rate over a throughput. The phone's throughput is three quarters of 3."
    _reason = "That is below the price of 2/3, so it gets none."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** To what would the phone's rate on channel 1 have to rise for its bid to reach the price?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("", name="answer2")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, pfopt, rates, show):
    _expected = pfopt.sensitivity(pfopt.solve(rates)).rate_range(1, 0)[1]
    _hint = "Nothing else changes until it does."
    _reason = "Its rates are then in the ratio of the prices."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** A user with the weight 6 holds a quarter of one channel, and nothing else. What is that channel's price?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("", name="answer3")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, show):
    _expected = pfopt.solve([[1], [1]], weights=[6, 18]).prices[0]
    _hint = "Use Theorem 1."
    _reason = "A quarter of the price must be 6."
    show(feedback(answer3.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ---

    [Previous: 2. The Lagrangian and the dual](?file=2_the_dual.py)

    **[Next: 4. A price is a derivative](?file=4_prices.py)**
    """)


if __name__ == "__main__":
    app.run()
