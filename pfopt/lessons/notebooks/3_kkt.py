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

    | condition | formula | in words |
    |:--|:--|:--|
    | primal feasibility | $P_{ik} \ge 0$ and $\sum_i P_{ik} \le s_k$ | no channel is over-booked |
    | stationarity | $c_i b_{ik} / T_i + \sigma_{ik} = \lambda_k$ | a bid and its slack make the price |
    | dual feasibility | $\lambda_k \ge 0$ and $\sigma_{ik} \ge 0$ | nobody bids above the price |
    | complementary slackness | $\sigma_{ik} P_{ik} = 0$ | only the top bidders get time |
    | | $\lambda_k (s_k - \sum_i P_{ik}) = 0$ | a channel with a price is full |

    The slack is the multiplier of the constraint $P_{ik} \ge 0$, just as the price is that of the supply.

    The conditions are also **sufficient**. $L$ is concave in $P$, so they make $P$ its maximum, and they make
    $L = y$. The gap is then 0, and by weak duality nothing is better. That half needs no Slater's condition.

    ## Try it

    The laptop has the rates 1 and 2, and the phone 1 and 3. The phone gets whatever the laptop leaves, and each price
    is the highest bid. So only $\sigma_{ik} P_{ik} = 0$ can fail. Move time towards the higher bidder until it holds.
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
    _rows = [
        f"| {name} | {k + 1} | {_share[i, k]:.2f} | {_bid[i, k]:.3f} | {_price[k]:.3f} | {_slack[i, k]:.3f} | "
        + ("holds |" if _slack[i, k] * _share[i, k] < 1e-9 else "**fails** |")
        for i, name in enumerate(["laptop", "phone"])
        for k in range(2)
    ]
    _lost = (_slack * _share).sum()
    show(
        "\n".join(
            ["| user | channel | share | bid | price | slack | slack times share is 0 |", "|---" * 7 + "|", *_rows]
        ),
        f"Slack times share adds up to **{_lost:.4f}**, which bounds the duality gap at these prices. "
        + "**All four conditions hold, so this is an optimum.**" * bool(_lost < 1e-9),
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Theorem 1

    Value a user's time at the prices, and call that its *equivalent airtime* $E_i$. Wherever it has time, the price is
    its bid. So

    $$E_i = \sum_k \lambda_k P_{ik} = \sum_k \frac{c_i b_{ik}}{T_i} P_{ik} = \frac{c_i}{T_i} T_i = c_i.$$

    That is Theorem 1 of Liew and Zhang: **each user spends exactly its weight**. With equal weights, PF gives equal
    airtime, as in lesson 1, once time is valued at its price. Add it up over the users: every priced channel is full,
    so $\sum_k \lambda_k s_k = \sum_i c_i$.

    ## Any model

    Each further constraint brings a multiplier and its own complementary slackness. `latex()` writes the conditions
    out, with $w_i$ for the marginal utility. `pfopt.explain(solution)` gives the table above for any solution.
    """)


@app.cell
def _(choice, show):
    option = choice("model", ["plain", "floor", "one radio", "alpha 2", "max-min"], value="floor")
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
    show(f"$${pfopt.joint(rates, **_options.get(option.value, {})).latex()}$$")


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** At the optimum of the plain model, what does the phone bid for channel 1?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, pfopt, rates, show):
    _expected = pfopt.explain(pfopt.solve(rates), 1).to_frame().bid[0]
    _hint = "Its throughput is three quarters of 3."
    _reason = "That is below the price of 2/3, so it gets none."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** To what would the phone's rate on channel 1 have to rise for its bid to reach the price?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("")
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
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, pfopt, show):
    _expected = pfopt.solve([[1], [1]], weights=[6, 18]).prices[0]
    _hint = "Use Theorem 1."
    _reason = "A quarter of the price must be 6."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
