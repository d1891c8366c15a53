import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="1. One channel")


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
    # 1. One channel

    **Should stations get equal airtime, or equal throughput?**

    Some fast stations, at 54 Mbit/s, share an access point with one slow station. Plain Wi-Fi lets each send a
    packet in turn, which makes their throughputs equal. Slow the last station down, and watch the others.
    """)


@app.cell(hide_code=True)
def _(mo):
    slow = mo.ui.slider(1, 54, value=6, label="slow rate (Mbit/s)", show_value=True)
    fast = mo.ui.slider(1, 7, value=3, label="fast stations", show_value=True)
    mo.hstack([slow, fast], wrap=True, justify="start", gap=2)
    return fast, slow


@app.cell(hide_code=True)
def _(fair_shares, fast, level_shares, np, plt, rates):
    _names = [f"fast {n + 1}" for n in range(fast.value)] + ["slow"]
    _at = np.arange(len(rates))
    _figure, (_top, _bottom) = plt.subplots(2, figsize=(5.5, 4.2), sharex=True, layout="constrained")
    for _shift, _shares, _label, _colour in (
        (-0.2, level_shares, "equal throughput", "#E69F00"),
        (0.2, fair_shares, "equal airtime (PF)", "#0072B2"),
    ):
        _top.bar_label(_top.bar(_at + _shift, rates * _shares, 0.4, color=_colour, label=_label), fmt="%.1f")
        _bottom.bar(_at + _shift, _shares, 0.4, color=_colour)
    _top.set(ylabel="throughput (Mbit/s)", ylim=(0, 1.2 * 54 / len(rates)))
    _bottom.set(ylabel="share of airtime", ylim=(0, 1), xticks=_at, xticklabels=_names)
    _figure.legend(loc="outside upper center", ncols=2, frameon=False)
    _figure


@app.cell(hide_code=True)
def _(fair_shares, level_shares, mo, rates):
    mo.md(rf"""
    With equal throughput, the slow station takes **{level_shares[-1]:.0%}** of the time, and the channel carries
    **{rates @ level_shares:.1f} Mbit/s**. With equal airtime it carries **{rates @ fair_shares:.1f} Mbit/s**.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    Station $i$ has the rate $b_i$ and the share $P_i$ of the time, so its throughput is $T_i = b_i P_i$.

    **Equal throughput** $T$ needs $P_i = T / b_i$. The shares add up to 1, so

    $$T = \frac{1}{\sum_i 1 / b_i}.$$

    One small rate rules that sum. Nobody can get more than the slowest station's rate.

    **Proportional fairness** (PF) maximises

    $$\sum_i \log T_i = \sum_i \log b_i + \sum_i \log P_i.$$

    The rates only add a constant, so they cannot affect the shares. Charge the price $\lambda$ for time. Station $i$
    then maximises $\log P_i - \lambda P_i$, and buys $P_i = 1 / \lambda$. With $U$ stations the channel is just full
    at $\lambda = U$. Each gets $1 / U$ of the time, however slow the others are.

    ## The model
    """)


@app.cell
def _(cp, fast, mo, np, slow):
    rates = np.array([54] * fast.value + [slow.value])
    share = cp.Variable(len(rates), nonneg=True)
    throughput = cp.multiply(rates, share)
    channel = cp.sum(share) <= 1

    cp.Problem(cp.Maximize(cp.min(throughput)), [channel]).solve()
    level_shares = share.value

    cp.Problem(cp.Maximize(cp.sum(cp.log(throughput))), [channel]).solve()
    fair_shares, price = share.value, channel.dual_value
    mo.show_code()
    return fair_shares, level_shares, price, rates


@app.cell(hide_code=True)
def _(fair_shares, mo, pfopt, price, rates):
    mo.md(rf"""
    CVXPY's dual value is **{price:.2f}**, for {len(rates)} stations. pfopt's independent check of the PF shares says:
    {pfopt.certify(rates[:, None], fair_shares[:, None], tol=1e-3)}.
    """)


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
def _(answer1, feedback, mo, np, pfopt):
    _expected = pfopt.joint([[54], [6]], alpha=np.inf).solve().throughput[0]
    _hint = "Add up the time that each needs for one megabit."
    _reason = "One megabit each takes 1/54 + 1/6 of a second."
    _question = mo.md("**1.** Two stations have 54 and 6 Mbit/s. With equal throughput, how many Mbit/s does each get?")
    mo.vstack([_question, answer1, mo.md(feedback(answer1.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer2, feedback, mo, pfopt):
    _expected = pfopt.solve([[54], [1]]).throughput[0]
    _hint = "Do the shares depend on the rates?"
    _reason = "It keeps half of the time, whatever the other's rate."
    _question = mo.md("**2.** Under PF, the slow one falls to 1 Mbit/s. What does the fast one get?")
    mo.vstack([_question, answer2, mo.md(feedback(answer2.value, _expected, _hint, _reason))])


@app.cell(hide_code=True)
def _(answer3, feedback, mo, np, pfopt):
    _expected = pfopt.solve(np.arange(1, 11)[:, None]).prices[0]
    _hint = "Each buys one over the price, and the channel must be full."
    _reason = "The price of a single channel is the number of its users."
    _question = mo.md("**3.** Ten stations share the channel under PF. What is its price?")
    mo.vstack([_question, answer3, mo.md(feedback(answer3.value, _expected, _hint, _reason))])


if __name__ == "__main__":
    app.run()
