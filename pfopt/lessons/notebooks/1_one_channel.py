import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="1. One channel")


@app.cell(hide_code=True)
def _():
    import marimo as mo

    return (mo,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    # 1. One channel

    **Should stations get equal airtime, or equal throughput?**

    Some fast stations, at 54 Mbit/s, share an access point with one slow station. Plain Wi-Fi lets each send a
    packet in turn, which makes their throughputs equal. *Proportional fairness* (PF) maximises the sum of the
    logarithms of the throughputs. Here are both, in CVXPY.
    """)


@app.cell
def _():
    import cvxpy as cp
    import matplotlib.pyplot as plt
    import numpy as np

    import pfopt
    from pfopt.lessons import answer, feedback, show, slider

    return answer, cp, feedback, np, pfopt, plt, show, slider


@app.cell
def _(cp, mo):
    def both(rates):
        share = cp.Variable(len(rates), nonneg=True)
        throughput = cp.multiply(rates, share)
        channel = cp.sum(share) <= 1

        cp.Problem(cp.Maximize(cp.min(throughput)), [channel]).solve()
        level = share.value

        utility = cp.sum(cp.log(throughput))
        cp.Problem(cp.Maximize(utility), [channel]).solve()
        return level, share.value, channel.dual_value

    mo.show_code()
    return (both,)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    Slow the last station down, and watch the others.
    """)


@app.cell
def _(show, slider):
    slow = slider("slow rate (Mbit/s)", 1, 54, 1, value=6)
    fast = slider("fast stations", 1, 7, 1, value=3)
    show(slow, fast)
    return fast, slow


@app.cell(hide_code=True)
def _(both, fast, np, plt, show, slow):
    _rates = np.array([54] * fast.value + [slow.value])
    _level, _fair, _price = both(_rates)
    _names, _at = [f"fast {n + 1}" for n in range(fast.value)] + ["slow"], np.arange(len(_rates))
    _figure, (_top, _bottom) = plt.subplots(2, figsize=(5.5, 4.2), sharex=True, layout="constrained")
    for _shift, _shares, _label, _colour in (
        (-0.2, _level, "equal throughput", "#E69F00"),
        (0.2, _fair, "equal airtime (PF)", "#0072B2"),
    ):
        _bars = _top.bar(_at + _shift, (_rates * _shares).round(3), 0.4, color=_colour, label=_label)
        _top.bar_label(_bars, fmt="%.1f", fontsize="small")
        _bottom.bar(_at + _shift, _shares, 0.4, color=_colour)
    _top.set(ylabel="throughput (Mbit/s)", ylim=(0, 1.2 * 54 / len(_rates)))
    _bottom.set(ylabel="share of airtime", ylim=(0, 1), xticks=_at, xticklabels=_names)
    _figure.legend(loc="outside upper center", ncols=2, frameon=False)
    show(
        _figure,
        f"With equal throughput, the slow station takes **{_level[-1]:.0%}** of the time, and the channel carries "
        f"**{_rates @ _level:.1f} Mbit/s**. Under PF it carries **{_rates @ _fair:.1f} Mbit/s**. "
        f"CVXPY's dual value for the channel is **{_price:.2f}**, with {len(_rates)} stations.",
    )


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## The derivation

    Station $i$ has the *rate* $b_i$: what it would get with the channel to itself. It gets the *share* $P_i$ of the
    time, so its *throughput* is $T_i = b_i P_i$. Logarithms are natural, here and in every lesson.

    **Equal throughput** $T$ needs $P_i = T / b_i$. The shares add up to 1, so

    $$T = \frac{1}{\sum_i 1 / b_i}.$$

    One small rate rules that sum. Nobody can get more than the slowest station's rate.

    **PF** maximises

    $$\sum_i \log T_i = \sum_i \log b_i + \sum_i \log P_i.$$

    The rates only add a constant, so they cannot affect the shares. Charge the *price* $\lambda$ for time. Station
    $i$ then maximises $\log P_i - \lambda P_i$, and buys $P_i = 1 / \lambda$. With $n$ stations the channel is just
    full at $\lambda = n$. Each gets $1 / n$ of the time, however slow the others are.

    Lesson 2 shows why a price that just fills the channel proves the shares optimal.
    """)


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    ## Exercises

    **1.** Two stations have 54 and 6 Mbit/s. With equal throughput, how many Mbit/s does each get?
    """)


@app.cell
def _(answer, show):
    answer1 = answer("")
    show(answer1)
    return (answer1,)


@app.cell(hide_code=True)
def _(answer1, feedback, np, pfopt, show):
    _expected = pfopt.joint([[54], [6]], alpha=np.inf).solve().throughput[0]
    _hint = "Add up the time that each needs for one megabit."
    _reason = "One megabit each takes 1/54 + 1/6 of a second."
    show(feedback(answer1.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **2.** Under PF, the slow one falls to 1 Mbit/s. What does the fast one get?
    """)


@app.cell
def _(answer, show):
    answer2 = answer("")
    show(answer2)
    return (answer2,)


@app.cell(hide_code=True)
def _(answer2, feedback, pfopt, show):
    _expected = pfopt.solve([[54], [1]]).throughput[0]
    _hint = "Do the shares depend on the rates?"
    _reason = "It keeps half of the time, whatever the other's rate."
    show(feedback(answer2.value, _expected, _hint, _reason))


@app.cell(hide_code=True)
def _(mo):
    mo.md(r"""
    **3.** Ten stations share the channel under PF. What is its price?
    """)


@app.cell
def _(answer, show):
    answer3 = answer("")
    show(answer3)
    return (answer3,)


@app.cell(hide_code=True)
def _(answer3, feedback, np, pfopt, show):
    _expected = pfopt.solve(np.arange(1, 11)[:, None]).prices[0]
    _hint = "Each buys one over the price, and the channel must be full."
    _reason = "The price of a single channel is the number of its users."
    show(feedback(answer3.value, _expected, _hint, _reason))


if __name__ == "__main__":
    app.run()
